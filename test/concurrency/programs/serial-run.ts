import { HUB, KIND_AT, kindOf } from './program.js';
import { formatRow } from './rows.js';

/** The run saw something that it could not have seen at this place in the order. */
export class Mismatch {
  constructor(message) {
    this.message = message;
  }
}

const GIVES_UP = Symbol('gives up');

/** Repeats one run on the oracle's rows, alone, and compares what it saw with what is there. */
export class SerialRun {
  #run;
  #rules;
  #record;
  #sights;

  /** `byKey` has the cards that a loaded association may miss, or still show, since a key placed them. */
  constructor(run, { rows, byKey }, rules) {
    this.#run = run;
    this.#rules = rules;
    this.rows = rows.copy();
    this.byKey = new Set(byKey);
    this.unsure = run.unit.isolation ? new Set() : this.byKey;
  }

  repeat() {
    this.#completes(this.#run.unit.operations);
    return { rows: this.rows, byKey: this.byKey };
  }

  #completes(operations) {
    for (const operation of operations) {
      this.#record = this.#run.records.find((record) => record.operation === operation);
      this.#sights = [...this.#record.sights];
      if (this[operation.kind](operation, this.#record) === GIVES_UP) return false;
    }
    return true;
  }

  savepoint({ operations }, { rolledBack }) {
    if (rolledBack && !this.#rules.rolledBackReadsHold) return;
    const before = this.rows.copy();
    this.#completes(operations);
    if (rolledBack) this.rows = before;
  }

  read({ path, count }, record) {
    const account = this.#reach(path);
    if (!account || !count || (count === 'cards' && this.unsure.size > 0)) return;
    const { length } = this.rows.membersOf(account, KIND_AT[count]);
    if (record.count !== length)
      this.#mismatch(`counted ${record.count} ${count} of ${account}, not ${length}`);
  }

  append(operation) {
    const row = this.#reach(operation.path);
    if (!row) return;
    if (operation.memo) this.#pendingMemo(row, operation.memo);
    if (givesUp(operation)) return GIVES_UP;
    this.rows.append(row, operation.letter);
    this.#hook(operation, row);
  }

  #pendingMemo(row, memo) {
    const { attempts, memoBefore } = this.#run;
    const stale = attempts.some(([first]) => first.stale);
    if (stale !== (this.rows.fields.get(row).memo !== memoBefore))
      this.#mismatch(`${stale ? 'got a' : 'got no'} StaleModelError for the memo of ${row}`);
    if (!stale) this.rows.update(row, { memo });
  }

  edit(operation) {
    const { association, verb, meanwhile, peeks } = operation;
    const account = this.#reach(operation.path);
    if (!account) return;
    const members = this.#members(operation);
    if (verb !== 'set' && members.length === 0) return;
    const before = this.rows.copy();
    const kind = KIND_AT[association];
    const leaving = { add: [], remove: members, set: this.rows.membersOf(account, kind) }[verb];
    const joining = verb === 'remove' ? [] : members;
    for (const member of leaving) if (!joining.includes(member)) this.rows.part(account, member);
    for (const member of joining) this.rows.join(account, member);
    if (peeks) this.#look(this.rows.membersOf(account, kind), this.unsure);
    if (givesUp(operation)) this.rows = before;
    if (meanwhile) this.#placeByKey(account, meanwhile);
    if (givesUp(operation)) return GIVES_UP;
  }

  move({ path, to }) {
    const card = this.#reach(path);
    const account = this.#reach({ row: to, by: 'findBy', hops: [] });
    if (card && account) this.#placeByKey(account, card);
  }

  createCard(operation) {
    const { path, row, byKey, trouble } = operation;
    const account = this.#reach(path);
    if (!account || trouble) return;
    if (byKey || (path.by === 'held' && path.hops.length === 0)) this.#placeByKey(account, row);
    else this.rows.join(account, row);
    this.#hook(operation, row);
  }

  createAccount(operation) {
    const members = this.#members(operation);
    if (operation.trouble) return;
    this.rows.insert(operation.row);
    for (const member of members) this.rows.join(operation.row, member);
  }

  delete(operation) {
    const row = this.#reach(operation.path);
    if (!row || operation.trouble) return;
    this.#hook(operation, row);
    this.rows.delete(row);
  }

  #hook({ hook }, card) {
    if (hook) this.rows.append(this.rows.ownersOf(card)[0], hook.letter);
  }

  #placeByKey(account, card) {
    this.rows.join(account, card);
    this.byKey.add(card);
    this.unsure.add(card);
  }

  #members({ members }) {
    return members.map((member) => (member.by === 'new' ? member.row : this.#reach(member))).filter(Boolean);
  }

  #reach({ row, by, hops }) {
    let at = row;
    if (by !== 'held') {
      const there = this.rows.all(kindOf(row)).filter((name) => by === 'findAll' || name === row);
      at = this.#look(there).find((name) => name === row);
    }
    for (const [n, { to, pick }] of hops.entries()) {
      if (!at) break;
      let found;
      if (to !== 'account') found = this.#look(this.rows.membersOf(at, KIND_AT[to]), this.unsure);
      else if (n === 0 && by === 'held') found = this.#parentOfHeld(at);
      else found = this.#look(this.rows.ownersOf(at));
      at = found[pick % found.length];
    }
    return at;
  }

  /** A held card is not read again, so once it may have been moved or removed, its key may name any account. */
  #parentOfHeld(card) {
    const settled = this.#rules.settledCards.has(card);
    return settled ? this.#look(this.rows.ownersOf(card)) : this.#look([], new Set(this.rows.all('account')));
  }

  /** Compares the next sight with these rows, and returns its names. The `optional` ones may be there or not. */
  #look(expected, optional = new Set()) {
    const seen = this.#sights.shift();
    const isRight = ({ name, log }) =>
      (expected.includes(name) || optional.has(name)) &&
      (this.rows.fields.get(name)?.log === log || (name === HUB && !this.#rules.hubReadsHold));
    const names = seen.map(({ name }) => name);
    const complete = expected.every((name) => names.includes(name) || optional.has(name));
    if (seen.every(isRight) && complete && new Set(names).size === names.length) return names;
    const shown =
      expected.length > 0 ? expected : names.filter((name) => optional.has(name) && this.rows.has(name));
    const right = shown.map((name) => formatRow({ name, log: this.rows.fields.get(name).log }));
    this.#mismatch(`saw [${seen.map(formatRow).join(', ')}] in place of [${right.join(', ')}]`);
  }

  #mismatch(message) {
    throw new Mismatch(`${this.#run.label} ${message}`);
  }
}

const givesUp = (operation) => operation.givesUp || operation.trouble === 'unsaved';
