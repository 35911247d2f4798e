import { tick } from '../context/clock.js';
import { nearestOpen, type Transaction } from '../context/transaction.js';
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

type Circumstances = Partial<Pick<Abandonment, 'savedWith' | 'wasFound' | 'successor'>>;

export function abandon(
  model: Entity,
  { savedWith, wasFound = true, successor }: Circumstances = {},
  within?: Transaction,
): void {
  if (isNew(model) || !carriesChanges(model)) return;
  stateOf(model).ownership.abandon(
    { at: tick(), values: new Snapshot(model), savedWith, wasFound, successor },
    within,
  );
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
  return abandonment !== undefined && !changedSince(model, abandonment.values);
}

/** Whether the program surely knows of an abandoned instance's changes, and so means them when it passes that on. */
export function isKnownToProgram(model: Entity): boolean {
  const abandonment = stateOf(model).ownershipIfAny?.abandonment;
  return abandonment !== undefined && (!abandonment.wasFound || changedSince(model, abandonment.values));
}

/** The instance that carries on with the changes which an abandoned one had before its transaction. */
export function successorOf(model: Entity | undefined): Entity | undefined {
  const successor = model && stateOf(model).ownershipIfAny?.abandonment?.successor;
  return successor && (successorOf(successor) ?? successor);
}

function makeSuccessor(model: Entity, baseline: Snapshot): Entity | undefined {
  const { binding, row, readAt, parents } = stateOf(model);
  if (!binding || !row) return undefined;
  const successor = instantiate(binding, row, readAt);
  baseline.copyChangesTo(successor);
  // A key that `set`, `add` or `remove` has changed stays with the instance that they were given.
  for (const field of (parents ?? []).flatMap(({ via, origin }) => (origin === 'loaded' ? [] : via.fields)))
    valuesOf(successor)[field.name] = field.revive(row[field.index]!);
  return hasChanges(successor) ? successor : undefined;
}

/** The pending changes that a model had when a transaction began to use it. With `unknown` and `edited`, all count as the transaction's. */
type Baseline = Snapshot | 'unchanged' | 'unknown' | 'edited';

/** The models that one transaction or savepoint uses. */
const inUse = new WeakMap<Transaction, Map<Entity, Baseline>>();
/** For each outermost transaction, the models that it saved through a parent, each with that parent. */
const savedThrough = new WeakMap<Transaction, WeakMap<Entity, Entity>>();

function modelsUsedBy(transaction: Transaction): Map<Entity, Baseline> {
  const known = inUse.get(transaction);
  if (known) return known;
  const models = new Map<Entity, Baseline>();
  inUse.set(transaction, models);
  transaction.onEnd((outcome) => {
    // Before a retry, the models get their state at entry back.
    for (const [model, baseline] of outcome === 'rolledBack' ? models : []) {
      if (!changedSince(model, baseline)) continue;
      const successor = baseline instanceof Snapshot ? makeSuccessor(model, baseline) : undefined;
      abandonWithParents(transaction, model, { successor, wasFound: baseline !== 'unknown' });
      // The program may save it again, in a transaction around this one that rolls back in its turn.
      const outer = nearestOpen(transaction.parent);
      if (outer && (baseline === 'edited' || !modelsUsedBy(outer).has(model)))
        modelsUsedBy(outer).set(model, baseline);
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

/** The same save can be tried again, so the parents through which it went carry the model's changes too. */
export function abandonWithParents(transaction: Transaction, model: Entity, own: Circumstances = {}): void {
  const [chain, { root }] = [new Set([model]), transaction];
  for (const each of chain) {
    const parent = parentThatSaved(transaction, each);
    if (parent) chain.add(parent);
    if ((stateOf(each).ownership.writer ?? root) === root)
      abandon(
        each,
        { ...(each === model ? own : { successor: successorOf(each) }), savedWith: parent },
        nearestOpen(transaction),
      );
  }
}

export function parentThatSaved({ root }: Transaction, model: Entity): Entity | undefined {
  return savedThrough.get(root)?.get(model);
}

export function noteSavedThrough({ root }: Transaction, model: Entity, parent: Entity): void {
  const parents = savedThrough.get(root) ?? new WeakMap<Entity, Entity>();
  savedThrough.set(root, parents.set(model, parent));
}

/** What changes in the model from now on is the transaction's doing. */
export function watchChanges(transaction: Transaction, model: Entity): void {
  const models = modelsUsedBy(transaction);
  if (!models.has(model)) models.set(model, hasChanges(model) ? new Snapshot(model) : 'unchanged');
}

/** For a model that the program saves. If the transaction did not hand it out, when it was changed is not known. */
export function watchSaved(transaction: Transaction, model: Entity): void {
  const models = modelsUsedBy(transaction);
  if (!models.has(model)) models.set(model, 'unknown');
}

/** For a model on which the program calls `set`, `add` or `remove`. */
export function watchEdited(transaction: Transaction, model: Entity): void {
  modelsUsedBy(transaction).set(model, 'edited');
}

/** An instance of an abandoned one's row without its rolled-back changes, for work that cannot wait for a read. */
export function standInFor(model: Entity): Entity {
  const { binding, row, readAt } = stateOf(model);
  return successorOf(model) ?? (binding && row ? instantiate(binding, row, readAt) : model);
}
