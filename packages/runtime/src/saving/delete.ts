import { withdraw } from '../associations/membership.js';
import { associationsOf } from '../associations/registry.js';
import { invalidateViews } from '../associations/revision.js';
import { hasRuntimeAssociations } from '../associations/runtime-associations.js';
import { currentContext } from '../context/context.js';
import { claimOn } from '../records/claim.js';
import { isDeleted, isNew, stateOf, type Entity } from '../records/entity.js';
import { hasDeleteHooks } from '../records/hooks.js';
import type { ModelType } from '../records/model-type.js';
import { runDelete } from './delete-run.js';
import { checkVersionsSeen } from './missed-rows.js';
import { recordDelete } from './recording.js';
import { keyConditions } from './stored-rows.js';
import { inOwnTransaction } from './own-transaction.js';

/** Whether deleting a row of this model takes more than one statement. A tree's rows must go in order. */
export function deletesInSteps(type: ModelType, model: Entity): boolean {
  const { table } = type;
  return (
    hasDeleteHooks(model) ||
    type.observers.length > 0 ||
    hasRuntimeAssociations(model) ||
    associationsOf(type).dependents.length > 0 ||
    table.foreignKeys.some((key) => key.parent === table)
  );
}

/** Whether deleting such a model may run a hook, its own or a dependent's. */
export function runsDeleteHooks(type: ModelType, model: Entity): boolean {
  const reached = new Set([type]);
  for (const each of reached) for (const { target } of associationsOf(each).dependents) reached.add(target);
  return hasDeleteHooks(model) || [...reached].some((each) => hasDeleteHooks(each.class.prototype as Entity));
}

/** Deletes the models, with their hooks and dependents, all or none. */
export async function deleteModels(models: readonly Entity[], force = false): Promise<void> {
  const context = currentContext();
  for (const model of models) stateOf(model).type.checkWritable();
  // A model that is being saved right now is about to have a row.
  const stored = models.filter(
    (model) => !(force ? stateOf(model).deleted : isDeleted(model)) && !(isNew(model) && !claimOn(model)),
  );
  checkVersionsSeen(context, stored, 'deleted');
  const [first] = stored;
  if (first) {
    const { type, binding } = stateOf(first);
    const { version, deletedAt } = type.table;
    if (
      stored.length > 1 ||
      claimOn(first) ||
      version ||
      deletedAt ||
      type.needsTransaction ||
      deletesInSteps(type, first)
    ) {
      await inOwnTransaction(
        binding ?? type.binding(context),
        (claim) => runDelete(claim, stored, { force, checked: true }),
        () => (stored.some((model) => runsDeleteHooks(stateOf(model).type, model)) ? stored : undefined),
      );
    } else {
      await binding!.write(context, false, (store) => store.delete(type.table, keyConditions(stored)[0]!));
      recordDelete(context, first);
    }
  }
  for (const model of models) if (isNew(model)) withdraw(model);
  invalidateViews();
}
