import { explicitRoot, type Transaction } from '../context/transaction.js';
import type { Row } from '../tables/table.js';
import { carriesChanges, isAbandoned, isKnownToProgram, isLeftAsAbandoned } from './abandoning.js';
import { storedId } from './changes.js';
import { claimOn, isSavedByAnother } from './claim.js';
import { stateOf, type Entity } from './entity.js';
import { asOf, type Read } from './read.js';
import { hasNewerRow, hasRow } from './refresh.js';

// Which instance the gate may use for a row that was read.

/** The map's instance comes first, unless choosing it would drop the changes of the one that is held. */
export function choose(
  transaction: Transaction | undefined,
  listed: Entity | undefined,
  held: Entity | undefined,
  row: Row,
  read: Read,
): Entity | undefined {
  const usable = (model: Entity | undefined): Entity | undefined =>
    model && isAvailable(transaction, model, row, read) ? model : undefined;
  if (!held || !listed || held === listed) return usable(listed ?? held);
  const heldFirst = read.prefersHeld || claimOn(held) !== undefined || carriesChanges(held);
  return heldFirst ? (usable(held) ?? usable(listed)) : (usable(listed) ?? usable(held));
}

/** Whether this instance may stand for the row that was read. */
export function isAvailable(
  transaction: Transaction | undefined,
  model: Entity,
  row: Row,
  read: Read,
): boolean {
  const { row: own, deleted, ownershipIfAny: ownership } = stateOf(model);
  const [root, owner] = [transaction?.root, ownership?.owner];
  if (!own || deleted) return false;
  if (isAbandoned(model, root) && !isWantedAsItIs(model, read)) return false;
  if (owner) return owner === root || !(ownership?.isCopy || read.locked || explicitRoot(root));
  if (!root || root.implicit) return true;
  if (isSavedByAnother(model, root)) return false;
  // The instance is not taken back to an older row than other tasks have seen in it.
  return read.locked || !hasNewerRow(model, root, asOf(root, read)) || hasRow(model, row);
}

/** Whether the program has gone on working with an abandoned instance that an association holds. */
function isWantedAsItIs(model: Entity, { held, chosenByProgram }: Read): boolean {
  const id = storedId(model);
  if (id === undefined || held?.get(id) !== model) return false;
  return chosenByProgram ? isKnownToProgram(model) : !isLeftAsAbandoned(model);
}
