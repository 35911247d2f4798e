import { nearestOpen, type Transaction } from '../context/transaction.js';
import type { Field } from '../fields/field.js';
import { abandon, hasChangedSince, successorOf, type Circumstances } from './abandoning.js';
import { hasChanges } from './changes.js';
import { stateOf, valuesOf, type Entity } from './entity.js';
import { instantiate } from './instantiate.js';
import { Snapshot } from './snapshot.js';

// Notes the models that a transaction uses, so that its rollback can abandon those that it has changed.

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
  return hasChangedSince(model, baseline);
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

/** The fields of the keys that `set`, `add` or `remove` has given the model. */
export function editedKeyFields(model: Entity): Field[] {
  return (stateOf(model).parents ?? []).flatMap(({ via, origin }) => (origin === 'loaded' ? [] : via.fields));
}

function makeSuccessor(model: Entity, baseline: Snapshot): Entity | undefined {
  const { binding, row, readAt } = stateOf(model);
  if (!binding || !row) return undefined;
  const successor = instantiate(binding, row, readAt);
  baseline.copyChangesTo(successor);
  // A key that `set`, `add` or `remove` has changed stays with the instance that they were given.
  for (const field of editedKeyFields(model))
    valuesOf(successor)[field.name] = field.revive(row[field.index]!);
  return hasChanges(successor) ? successor : undefined;
}
