import type { Context } from '../context/context.js';
import type { Row } from '../tables/table.js';
import { fieldChanged } from './changes.js';
import { isSavedByAnother } from './claim.js';
import { stateOf, valuesOf, type Entity } from './entity.js';
import { takeRow } from './refresh.js';

// When the gate gives one instance in place of another, the program may still hold the first. The two are siblings
// from then on: a write through one reaches the other, and their parent's save reaches both.

/** The oldest is kept, and the newest, so that a row that is contested for a long time does not grow. */
const MOST_SIBLINGS = 16;

const groups = new WeakMap<Entity, Entity[]>();
const NONE: readonly Entity[] = [];

export function linkSiblings(earlier: Entity, later: Entity): void {
  for (const each of [earlier, later]) void stateOf(each).ownership;
  const group = groups.get(earlier) ?? [earlier];
  groups.set(earlier, group);
  for (const each of groups.get(later) ?? [later]) {
    if (groups.get(each) === group) continue;
    groups.set(each, group);
    group.push(each);
  }
  for (const dropped of group.splice(1, group.length - MOST_SIBLINGS)) groups.delete(dropped);
}

/** An instance has an `Ownership` before it has siblings, which spares the others the look-up. */
export function siblingsOf(model: Entity): readonly Entity[] {
  return (stateOf(model).ownershipIfAny && groups.get(model)?.filter((each) => each !== model)) ?? NONE;
}

/**
 * Tells other instances of a write that took the model's row from `before` to `after`, or away. Another open
 * transaction must not see it before the commit, nor may anyone see a copy's.
 */
export function passOnWrite(
  { transaction }: Context,
  model: Entity,
  others: Iterable<Entity>,
  before: Row,
  after: Row | undefined,
): void {
  const { writtenAt, ownership } = stateOf(model);
  for (const other of others) {
    const { ownership: theirs } = stateOf(other);
    const isFree = (): boolean =>
      (theirs.owner ?? transaction?.root) === transaction?.root &&
      !isSavedByAnother(other, transaction?.root) &&
      stateOf(other).writtenAt < writtenAt;
    if (after && isFree() && !(ownership.isCopy && transaction)) {
      applyWrite(transaction, other, before, after);
      continue;
    }
    const catchUp = (): void => {
      theirs.markOutdated();
      if (after && isFree()) applyWrite(undefined, other, before, after);
    };
    if (transaction) transaction.onEnd((outcome) => outcome === 'committed' && catchUp());
    else catchUp();
  }
}

/** A field with a pending change of its own keeps that, and its old row value, so that the clash is still found. */
function applyWrite(transaction: Context['transaction'], model: Entity, before: Row, after: Row): void {
  const { row, type } = stateOf(model);
  const { fields, version } = type.table;
  if (!row || (version && row[version.index] !== before[version.index])) return;
  const written = fields.filter(({ index }) => after[index] !== before[index]);
  const taken = written.filter(
    (field) => !fieldChanged(model, field) || field.matches(valuesOf(model)[field.name], after[field.index]!),
  );
  if (version && taken.length < written.length) return;
  takeRow(
    model,
    row.map((value, n) => (taken.includes(fields[n]!) ? after[n]! : value)),
    transaction,
  );
}
