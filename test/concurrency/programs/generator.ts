import { familyOf, HUB, idOf, KIND_AT, TAGS } from './program.js';
import { Random } from '../../support/random.js';

const LETTERS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';
const FIRST_NEW_ROW = 11;
const WEAK_LEVELS = ['read committed', 'read committed', 'repeatable read'];

/** The program of this seed. It does only what has one right outcome, given the order of its transactions. */
export function generate(seed) {
  // Through JSON, so that options which were not chosen are absent.
  const program = new Generator(new Random(seed)).program(seed);
  return JSON.parse(JSON.stringify(program, (_, value) => (value === false ? undefined : value)));
}

class Generator {
  #random;
  /** Chooses which operations fail, apart from the rest, so that tasks which are alike differ in that. */
  #luck;
  #style;
  #letters = 0;
  #newRows = FIRST_NEW_ROW;

  constructor(random) {
    this.#random = this.#luck = random;
    this.#style = random.weighted({ serializable: 5, contended: 1.5, apart: 3.5 });
  }

  program(schedule) {
    const random = this.#random;
    const apart = this.#style === 'apart';
    const noTransactions = apart && random.chance(0.45);
    // As under Promise.all over a list: the tasks run the same code, step by step together.
    const alike = random.chance(noTransactions ? 0.5 : 0.08);
    const shape = random.below(2 ** 31);
    const layout = random.weighted({ one: alike ? 20 : 5, several: 4, none: 1 });
    const places = random.list(alike ? 3 : 2, 4, () => (layout === 'several' ? random.below(3) : 0));
    const habits = places.map(() =>
      noTransactions ? 'bare' : random.weighted({ transactions: 2, mixed: apart, bare: apart }),
    );
    const accounts = apart ? places.length + 1 : 2;
    const used = [...new Set(places)];
    const open = used.map(() => layout === 'one' || (layout === 'several' && random.chance(0.85)));
    const common = rowsOf(1, 2);
    const tasks = places.map((place, n) => {
      const scope = used.indexOf(place);
      const neighbours = habits.filter((_, other) => other !== n && places[other] === place);
      if (alike) this.#random = new Random(shape);
      const units = this.#units({
        alike,
        rows: apart ? rowsOf(n + 2) : common,
        habit: habits[n],
        inScope: open[scope],
        alone: neighbours.length === 0,
        nearTransactions: neighbours.some((habit) => habit !== 'bare'),
        takesTurns: noTransactions && layout === 'one',
      });
      return { scope, units };
    });
    const scopes = open.map((isOpen) => this.#scope(isOpen, accounts));
    const together = alike ? 1 : random.pick([0, 0, 0.3, 1]);
    return { style: this.#style, accounts, scopes, tasks, schedule, together };
  }

  #scope(open, accounts) {
    const random = this.#random;
    const rows = rowsOf(...Array.from({ length: accounts }, (_, n) => n + 1));
    const preload = () => {
      const to = random.pick(['account', 'cards', 'cards', 'tags', 'profile']);
      const hops = random.chance(0.8) ? [{ to, by: random.pick(['getter', 'include']), pick: 0 }] : [];
      const row = random.pick(to === 'account' ? rows.card : rows.account);
      return { row, by: random.pick(['find', 'findAll']), hops };
    };
    return {
      open,
      preloads: random.list(0, 3, preload),
      afterwards: random.list(0, 2, () => this.#read({ rows, holds: true })),
    };
  }

  #units(task) {
    const random = this.#random;
    return random.list(1, 3, () => {
      if (task.habit === 'bare' || (task.habit === 'mixed' && random.chance(0.5))) return this.#bare(task);
      if (task.alone && this.#style !== 'apart' && random.chance(0.1))
        return { operations: [this.#read({ ...task, holds: true })] };
      return this.#transaction(task);
    });
  }

  /** Outside a transaction a held model is never read again, so only a task that keeps it current uses one. */
  #bare(task) {
    const holds = task.habit === 'bare' && task.inScope;
    return { operations: [this.#operation({ ...task, holds, usesHub: !task.nearTransactions })] };
  }

  #transaction(task) {
    const random = this.#random;
    const client = task.habit === 'transactions' && random.chance(0.2);
    const place = { ...task, inTransaction: true, holds: !client, usesHub: true, depth: 0 };
    const operations = random.list(1, client ? 1 : 3, () => this.#operation(place));
    const ownsScope = client || (task.alone && task.inScope);
    if (ownsScope && this.#style !== 'contended' && random.chance(0.25)) {
      const path = this.#finder(place, random.pick(task.rows.account.filter(isSeeded)));
      operations.unshift({ kind: 'append', path, letter: this.#letter(), memo: this.#letter() });
    }
    const retries = random.chance(0.3) && 2;
    const levels = { serializable: ['serializable'], contended: WEAK_LEVELS };
    return {
      isolation: random.pick(levels[this.#style] ?? [...WEAK_LEVELS, 'serializable']),
      client,
      retries,
      conflicts: retries > 0 && random.chance(0.25) && random.pick([1, 1, 1, 2]),
      rollsBack: !client && random.chance(0.2),
      operations,
    };
  }

  #operation(place) {
    const random = this.#random;
    const apart = this.#style === 'apart';
    const makers = {
      read: () => this.#read(place),
      append: () => this.#append(place),
      edit: () => this.#edit(place),
      createCard: () => this.#createCard(place),
      createAccount: () => this.#createAccount(place),
      move: () => ({ kind: 'move', path: this.#path(place, 'card'), to: random.pick(place.rows.account) }),
      delete: () => this.#delete(place),
      hub: () => this.#onHub(place),
      savepoint: () => ({
        kind: 'savepoint',
        rollsBack: random.chance(0.6),
        operations: random.list(1, 2, () => this.#operation({ ...place, depth: place.depth + 1 })),
      }),
    };
    const kind = random.weighted({
      read: 3,
      append: 7,
      edit: place.alike ? 25 : 5,
      createCard: 2,
      createAccount: 0.7,
      move: !apart && 0.6,
      delete: 1,
      hub: apart && place.usesHub && 5,
      savepoint: place.depth < 2 && 2,
    });
    return makers[kind]();
  }

  #read(place) {
    const random = this.#random;
    if (random.chance(0.7)) return { kind: 'read', path: this.#path(place, this.#anyKind(true)) };
    const path = (place.holds && random.chance(0.4) && this.#held(place)) || this.#path(place, 'account');
    return { kind: 'read', path, count: random.pick(['cards', 'tags']) };
  }

  #append(place) {
    const random = this.#random;
    const kind = this.#anyKind(this.#style !== 'apart');
    const path = this.#path(place, kind);
    const trouble = this.#trouble(place, kind === 'card');
    const ownerIsHanded = path.hops.length > (path.by === 'held' ? 1 : 0);
    const hooked = trouble === 'hook' || (kind === 'card' && trouble !== 'rollback' && random.chance(0.3));
    return {
      kind: 'append',
      path,
      letter: this.#letter(),
      byOwner: ['card', 'profile'].includes(kind) && ownerIsHanded && random.chance(0.4),
      hook: hooked && this.#hook(random.pick(['beforeSave', 'afterSave'])),
      trouble,
      givesUp: ['invalid', 'hook'].includes(trouble) && random.chance(0.5),
    };
  }

  #edit(place) {
    const random = this.#random;
    const path = this.#path(place, 'account');
    const association = random.weighted({ cards: 4, tags: place.alike ? 8 : 4, profile: 2 });
    const verb = association === 'profile' ? 'set' : random.pick(['add', 'remove', 'set', 'set']);
    const most = association === 'profile' ? 1 : 2;
    const member = () => this.#member(place, KIND_AT[association], verb !== 'remove');
    const members = distinct(
      verb === 'set' ? random.list(random.chance(0.3) ? 0 : 1, most, member) : [member()],
    );
    const trouble = this.#trouble(place, false);
    return {
      kind: 'edit',
      path,
      association,
      verb,
      members,
      meanwhile:
        association === 'cards' && trouble !== 'rollback' && random.chance(0.25) && this.#name(place, 'card'),
      peeks: random.chance(0.2),
      trouble,
      givesUp: trouble === 'invalid' && random.chance(0.5),
    };
  }

  #member(place, kind, mayBeNew) {
    const random = this.#random;
    if (kind === 'tag')
      return { row: random.pick(TAGS), by: place.holds && random.chance(0.5) ? 'held' : 'find', hops: [] };
    if (mayBeNew && random.chance(0.5)) return { row: this.#name(place, kind), by: 'new', hops: [] };
    const row = random.pick(place.rows[kind]);
    return { row, by: isSeeded(row) ? 'find' : 'findBy', hops: [] };
  }

  #createCard(place) {
    const random = this.#random;
    const trouble = random.weighted({ '': 7, invalid: 1, hook: 2 }) || false;
    const hooked = trouble === 'hook' || random.chance(0.5);
    const toHeld = this.#style !== 'apart' && place.holds && random.chance(0.3);
    return {
      kind: 'createCard',
      path: toHeld ? { row: HUB, by: 'held', hops: [] } : this.#path(place, 'account'),
      row: this.#name(place, 'card'),
      byKey: random.chance(0.5),
      hook: hooked && this.#hook(random.pick(['beforeSave', 'afterSave'])),
      trouble,
    };
  }

  #createAccount(place) {
    const random = this.#random;
    const members = [
      ...random.list(1, 2, () => this.#member(place, 'tag')),
      ...random.list(0, 1, () => this.#member(place, 'card', true)),
    ];
    return {
      kind: 'createAccount',
      row: this.#name(place, 'account'),
      members: distinct(members),
      trouble: random.chance(0.5) && 'invalid',
    };
  }

  #delete(place) {
    const random = this.#random;
    const accounts = place.rows.account.filter((row) => row !== HUB);
    const kind = random.weighted({ card: 4, profile: 1, account: place.habit === 'transactions' });
    if (kind === 'account') return { kind: 'delete', path: this.#finder(place, random.pick(accounts)) };
    const hook = kind === 'card' && random.chance(0.5) && this.#hook('beforeDelete');
    const trouble = hook && random.chance(0.3) && 'hook';
    return { kind: 'delete', path: this.#path(place, kind), hook, trouble };
  }

  /** A change to the hub that loses nothing: under a lock, or in hooks that take turns. */
  #onHub(place) {
    const random = this.#random;
    if (place.inTransaction && random.chance(0.5))
      return { kind: 'append', path: { row: HUB, by: 'find', lock: true, hops: [] }, letter: this.#letter() };
    const hook = this.#hook(random.pick(['beforeSave', 'afterSave']));
    return {
      kind: 'createCard',
      path: { row: HUB, by: place.holds && random.chance(0.6) ? 'held' : 'find', hops: [] },
      row: `c${this.#newRows++}`,
      byKey: random.chance(0.4),
      hook: { ...hook, lock: hook.lock || !place.takesTurns },
      trouble: random.chance(0.25) && 'hook',
    };
  }

  #hook(at) {
    return { at, letter: this.#letter(), lock: this.#random.chance(0.4) };
  }

  /** A rollback may part a held model from its scope, so a task that relies on held models has none. */
  #trouble(place, hasHooks) {
    const weights = {
      '': 12,
      invalid: place.inTransaction ? 1.5 : 4,
      hook: hasHooks && 2,
      unsaved: place.inTransaction === true && 0.5,
      rollback: place.habit !== 'bare',
    };
    return this.#luck.weighted(weights) || false;
  }

  #anyKind(withTags) {
    return this.#random.weighted({ account: 4, card: 4, profile: 1, tag: withTags });
  }

  /** A way to a model of this kind that ends in a finder or an association, so that the task may change it. */
  #path(place, kind) {
    const random = this.#random;
    const to = Object.keys(KIND_AT).find((association) => KIND_AT[association] === kind);
    const route = [to];
    if (random.chance(0.4)) return this.#finder(place, random.pick(place.rows[kind]));
    if (random.chance(0.15)) route.unshift(kind === 'account' ? 'cards' : 'account');
    const start = route[0] === 'account' ? 'card' : 'account';
    const path =
      (place.holds && random.chance(0.55) && this.#held(place, start)) ||
      this.#finder(place, random.pick(place.rows[start]));
    path.hops = route.map((association, n) => ({
      to: association,
      by: random.weighted({ getter: 3, load: 1, include: n === 0 && path.by !== 'held' && 2 }),
      pick: random.below(3),
    }));
    return path;
  }

  #held(place, kind = 'account') {
    return { row: this.#random.pick(place.rows[kind].filter(isSeeded)), by: 'held', hops: [] };
  }

  #finder(place, row) {
    const random = this.#random;
    const by = random.weighted({ find: isSeeded(row) && 4, findBy: 1, findAll: this.#style !== 'apart' });
    return { row, by, lock: place.inTransaction === true && random.chance(0.25), hops: [] };
  }

  #letter() {
    const n = this.#letters++;
    return LETTERS[n] ?? String.fromCharCode(0x4e00 + n);
  }

  /** The name of a new row, which later operations may look for. */
  #name(place, kind) {
    const name = `${kind[0]}${this.#newRows++}`;
    place.rows[kind].push(name);
    return name;
  }
}

const isSeeded = (name) => idOf(name) < FIRST_NEW_ROW;

const distinct = (members) => [...new Map(members.map((member) => [member.row, member])).values()];

function rowsOf(...accounts) {
  const families = accounts.map(familyOf);
  return {
    account: families.map(({ account }) => account),
    card: families.flatMap(({ cards }) => cards),
    profile: families.map(({ profile }) => profile),
    tag: TAGS,
  };
}
