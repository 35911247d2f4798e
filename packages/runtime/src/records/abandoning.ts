import { explicitRoot, type Transaction } from '../context/transaction.js';
import { fieldChanged, hasChanges } from './changes.js';
import { claimOn } from './claim.js';
import { isNew, stateOf, type Entity } from './entity.js';
import { Snapshot } from './snapshot.js';

// A rollback leaves assignments pending, so that whoever holds a model can save it again. Anyone else would save
// them unawares. So a model that the transaction changed is abandoned, and the gate passes over it.

/** Whether a save of the model would write anything, in its own row or beneath it. */
export function carriesChanges(model: Entity): boolean {
  return hasChanges(model) || stateOf(model).links?.holdsChanges() === true;
}

export function abandon(model: Entity, withOwner: boolean): void {
  if (!isNew(model) && carriesChanges(model))
    stateOf(model).ownership.abandon({ values: new Snapshot(model), withOwner });
}

/** For a `StaleModelError`: the next finder or getter gives the row as it is now. */
export function abandonAsStale(model: Entity): void {
  stateOf(model).ownership.markOutdated();
  abandon(model, true);
}

/** It no longer is once its changes are gone, nor for the save that is writing them. */
export function isAbandoned(model: Entity, root: Transaction | undefined): boolean {
  const ownership = stateOf(model).ownershipIfAny;
  if (ownership?.state !== 'abandoned') return false;
  if (root && claimOn(model)?.transaction?.root === root) return false;
  if (!carriesChanges(model)) ownership.reclaim();
  return ownership.abandonment !== undefined;
}

/** Whether a save that reaches this child through its owner must leave it alone. */
export function isNotOwnersToSave(child: Entity, transaction: Transaction | undefined): boolean {
  const abandonment = stateOf(child).ownershipIfAny?.abandonment;
  return abandonment
    ? !abandonment.withOwner && abandonment.values.current
    : isAnothersWork(child, transaction);
}

/** Whether its pending changes are those of another open transaction, from which this one is isolated. */
export function isAnothersWork(model: Entity, transaction: Transaction | undefined): boolean {
  const [changer, root] = [explicitRoot(stateOf(model).ownershipIfAny?.changer), explicitRoot(transaction)];
  return changer !== undefined && root !== undefined && changer !== root;
}

/** The pending changes that a model had when a transaction began to use it. `edited` counts any as the transaction's. */
type Baseline = Snapshot | 'unchanged' | 'edited';

/** The models that one transaction or savepoint uses. */
const inUse = new WeakMap<Transaction, Map<Entity, Baseline>>();
/** For each outermost transaction, the models that it saved through an owner, each with that owner. */
const savedThrough = new WeakMap<Transaction, WeakMap<Entity, Entity>>();

function modelsUsedBy(transaction: Transaction): Map<Entity, Baseline> {
  const known = inUse.get(transaction);
  if (known) return known;
  const models = new Map<Entity, Baseline>();
  inUse.set(transaction, models);
  transaction.onEnd((outcome) => {
    // Before a retry, the models get their state at entry back.
    if (outcome === 'rolledBack') {
      for (const [model, baseline] of models)
        if (changedSince(model, baseline)) abandonWithOwners(transaction, model);
    }
    inUse.delete(transaction);
  });
  return models;
}

function changedSince(model: Entity, baseline: Baseline): boolean {
  if (typeof baseline === 'string') return baseline === 'edited' || hasChanges(model);
  return stateOf(model).type.table.fields.some(
    (field) => fieldChanged(model, field) && !baseline.holds(field),
  );
}

/** The same save can be tried again, so the owners through which it went carry the model's changes too. */
export function abandonWithOwners(transaction: Transaction, model: Entity): void {
  const chain = new Set([model]);
  for (const each of chain) {
    const owner = ownerThatSaved(transaction, each);
    if (owner) chain.add(owner);
    const { root } = transaction;
    if ((stateOf(each).ownership.writer ?? root) === root) abandon(each, owner !== undefined);
  }
}

export function ownerThatSaved({ root }: Transaction, model: Entity): Entity | undefined {
  return savedThrough.get(root)?.get(model);
}

export function noteSavedThrough({ root }: Transaction, model: Entity, owner: Entity): void {
  const owners = savedThrough.get(root) ?? new WeakMap<Entity, Entity>();
  savedThrough.set(root, owners.set(model, owner));
}

/** What changes in the model from now on is the transaction's doing. */
export function watchChanges(transaction: Transaction, model: Entity): void {
  const models = modelsUsedBy(transaction);
  if (!models.has(model)) models.set(model, hasChanges(model) ? new Snapshot(model) : 'unchanged');
}

/** For a model that the program saves. If the transaction did not hand it out, when it was changed is not known. */
export function watchSaved(transaction: Transaction, model: Entity): void {
  const models = modelsUsedBy(transaction);
  if (!models.has(model)) models.set(model, 'unchanged');
}

/** For a model on which the program calls `set`, `add` or `remove`. */
export function watchEdited(transaction: Transaction, model: Entity): void {
  modelsUsedBy(transaction).set(model, 'edited');
}
