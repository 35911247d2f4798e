import { tick } from '../context/clock.js';
import type { Transaction } from '../context/transaction.js';
import type { Field } from '../fields/field.js';
import { Problem } from '../fields/field-type.js';
import { onAssignment } from './assignments.js';
import { fieldChanged, hasChanges } from './changes.js';
import { claimOn } from './claim.js';
import { isNew, stateOf, valuesOf, type Entity } from './entity.js';
import { instantiate } from './instantiate.js';
import type { Abandonment } from './ownership.js';
import { Snapshot } from './snapshot.js';

// A rollback leaves assignments pending, so that whoever holds a model can save it again. Anyone else would save
// them unawares. So a model that the transaction changed is abandoned, and the gate passes over it.

/** Whether a save of the model would write anything, in its own row or beneath it. */
export function carriesChanges(model: Entity): boolean {
  return hasChanges(model) || stateOf(model).links?.holdsChanges() === true;
}

export type Circumstances = Partial<Pick<Abandonment, 'savedWith' | 'wasFound' | 'successor'>>;

export function abandon(
  model: Entity,
  { savedWith, wasFound = true, successor }: Circumstances = {},
  within?: Transaction,
): void {
  if (isNew(model) || !carriesChanges(model)) return;
  const { ownership } = stateOf(model);
  const abandonment = {
    at: tick(),
    values: new Snapshot(model),
    isReassigned: false,
    savedWith,
    wasFound,
    successor,
  };
  ownership.abandon(abandonment, within);
  if (!hasChanges(model)) return;
  const stopListening = onAssignment(model, (field, value) => {
    if (isPresentValue(model, field, value) && fieldChanged(model, field)) abandonment.isReassigned = true;
    if (abandonment.isReassigned || ownership.abandonment !== abandonment) stopListening();
  });
}

function isPresentValue(model: Entity, field: Field, value: unknown): boolean {
  const own = valuesOf(model)[field.name];
  if (Object.is(value, own) || own === null || own === undefined) return Object.is(value, own);
  const stored = field.store(own);
  return !(stored instanceof Problem) && field.matches(value, stored);
}

/** For a `StaleModelError`: the next finder or getter gives the row as it is now. */
export function abandonAsStale(model: Entity): void {
  stateOf(model).ownership.markOutdated();
  abandon(model, { savedWith: 'any parent' });
}

/** Whether the gate must pass over the instance. This also ends an abandonment whose changes have been taken back by hand. */
export function isAbandoned(model: Entity, root: Transaction | undefined): boolean {
  const ownership = stateOf(model).ownershipIfAny;
  if (ownership?.state !== 'abandoned') return false;
  // The program is saving it again, and that save's hooks must get it.
  if (root && claimOn(model)?.transaction?.root === root) return false;
  if (!carriesChanges(model)) ownership.reclaim();
  return ownership.abandonment !== undefined;
}

/** Whether the instance is abandoned, and the program has not assigned to it since. */
export function isLeftAsAbandoned(model: Entity): boolean {
  const abandonment = stateOf(model).ownershipIfAny?.abandonment;
  return (
    abandonment !== undefined && !abandonment.isReassigned && !hasChangedSince(model, abandonment.values)
  );
}

/** Whether the program surely knows of an abandoned instance's changes, and so means them when it passes that on. */
export function isKnownToProgram(model: Entity): boolean {
  const abandonment = stateOf(model).ownershipIfAny?.abandonment;
  return abandonment !== undefined && (!abandonment.wasFound || !isLeftAsAbandoned(model));
}

/** The instance that carries on with the changes which an abandoned one had before its transaction. */
export function successorOf(model: Entity | undefined): Entity | undefined {
  const successor = model && stateOf(model).ownershipIfAny?.abandonment?.successor;
  return successor && (successorOf(successor) ?? successor);
}

/** An instance of an abandoned one's row without its rolled-back changes, for work that cannot wait for a read. */
export function standInFor(model: Entity): Entity {
  const { binding, row, readAt } = stateOf(model);
  return successorOf(model) ?? (binding && row ? instantiate(binding, row, readAt) : model);
}

/** Whether the model has a pending change that it did not have at that moment. */
export function hasChangedSince(model: Entity, values: Snapshot): boolean {
  return stateOf(model).type.table.fields.some((field) => fieldChanged(model, field) && !values.holds(field));
}
