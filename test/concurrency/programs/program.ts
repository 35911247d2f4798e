// A program is plain data:
//
//   program    { style, accounts, scopes, tasks, schedule, together }
//   scope      { open, preloads: [path], afterwards: [operation] }; one that is not open is no scope at all
//   task       { scope, units }
//   unit       { isolation, operations, retries, conflicts, rollsBack, client }; with no isolation, it is
//              one operation outside any transaction
//   operation  { kind, path, trouble, … }
//   path       { row, by, lock, hops: [{ to, by, pick }] }: a finder or a held model, and then associations
//
// In the style `serializable`, and in `contended` at weaker levels, all tasks work on the same rows. In `apart`,
// each task has an account of its own, and changes the hub only in ways that lose nothing at any level.
//
// Each write appends a letter of its own to a row's `log`, so a value tells which writes it came from.

/** The account that every task may use, and none deletes. */
export const HUB = 'a1';

const KINDS = { a: 'account', c: 'card', p: 'profile', t: 'tag' };

/** A row's name is the initial of its kind and a number, which for a row that is there at first is its id. */
export const kindOf = (name) => KINDS[name[0]];

export const idOf = (name) => Number(name.slice(1));

export const KIND_AT = { account: 'account', cards: 'card', tags: 'tag', profile: 'profile' };

export const TAGS = ['t1', 't2'];

/** The rows that account number `n` has at first. */
export function familyOf(n) {
  return { account: `a${n}`, cards: [`c${2 * n - 1}`, `c${2 * n}`], profile: `p${n}`, tag: 't1' };
}

export const familiesOf = ({ accounts }) => Array.from({ length: accounts }, (_, n) => familyOf(n + 1));

/** The operations, with those inside their savepoints. */
export const flatten = (operations) =>
  operations.flatMap((operation) => [operation, ...flatten(operation.operations ?? [])]);

export const operationsOf = (task) => task.units.flatMap((unit) => flatten(unit.operations));
