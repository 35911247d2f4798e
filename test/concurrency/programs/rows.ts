import { familiesOf, kindOf, TAGS } from './program.js';

/** The oracle's database: rows by name, and pairs such as "a1 c2" of an account and its card, profile or tag. */
export class Rows {
  constructor(fields = new Map(), pairs = new Set()) {
    this.fields = fields;
    this.pairs = pairs;
  }

  static seededFor(program) {
    const rows = new Rows();
    for (const tag of TAGS) rows.insert(tag);
    for (const { account, cards, profile, tag } of familiesOf(program)) {
      for (const name of [account, ...cards, profile]) rows.insert(name);
      for (const member of [...cards, profile, tag]) rows.join(account, member);
    }
    return rows;
  }

  copy() {
    return new Rows(new Map(this.fields), new Set(this.pairs));
  }

  has(name) {
    return this.fields.has(name);
  }

  all(kind) {
    return [...this.fields.keys()].filter((name) => kindOf(name) === kind);
  }

  membersOf(account, kind) {
    return this.all(kind).filter((name) => this.pairs.has(`${account} ${name}`));
  }

  ownersOf(member) {
    return this.all('account').filter((account) => this.pairs.has(`${account} ${member}`));
  }

  insert(name) {
    this.fields.set(name, { name, log: '', memo: '' });
  }

  update(name, changes) {
    this.fields.set(name, { ...this.fields.get(name), ...changes });
  }

  append(name, letter) {
    this.update(name, { log: this.fields.get(name).log + letter });
  }

  /** A card or a profile leaves the account that it had. */
  join(account, member) {
    if (!this.has(member)) this.insert(member);
    if (kindOf(member) !== 'tag') this.#unpair(member);
    this.pairs.add(`${account} ${member}`);
  }

  /** A card cannot be without an account. */
  part(account, member) {
    if (this.pairs.delete(`${account} ${member}`) && kindOf(member) === 'card') this.fields.delete(member);
  }

  delete(name) {
    for (const member of [...this.fields.keys()]) this.part(name, member);
    this.#unpair(name);
    this.fields.delete(name);
  }

  #unpair(member) {
    for (const owner of this.ownersOf(member)) this.pairs.delete(`${owner} ${member}`);
  }

  /** What was stored and should not be, and the reverse. */
  differenceFrom(stored) {
    const facts = (rows, pairs) => [
      ...rows.map(formatRow),
      ...[...pairs].map((pair) => pair.replace(' ', ' has ')),
    ];
    const missing = new Set(facts([...this.fields.values()], this.pairs));
    const extra = facts(stored.rows, stored.pairs).filter((fact) => !missing.delete(fact));
    if (missing.size + extra.length === 0) return undefined;
    return `stored [${extra.join(', ')}] in place of [${[...missing].join(', ')}]`;
  }
}

export const formatRow = ({ name, log, memo = '' }) =>
  `${name}${log && `="${log}"`}${memo && ` memo="${memo}"`}`;
