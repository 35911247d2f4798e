import { hasEdits } from '../associations/edits.js';
import { parentsOf } from '../associations/links.js';
import { hasRuntimeAssociations } from '../associations/runtime-associations.js';
import type { Awaitable } from '../language/awaitable.js';
import { currentContext, type Context } from '../context/context.js';
import { explicitRoot } from '../context/transaction.js';
import { StaleModelError, ValidationError } from '../errors/errors.js';
import { abandon } from '../records/abandoning.js';
import { editedKeyFields, noteSavedThrough, watchSaved } from '../records/rollback-watch.js';
import type { Binding } from '../records/binding.js';
import { fieldChanged, hasChanges } from '../records/changes.js';
import { Claim, claimOn } from '../records/claim.js';
import { isDeleted, isNew, stateOf, type Entity } from '../records/entity.js';
import { hasAfterCommit, hasAfterSave, hasHooksBeforeWrite, hasWritingHooks } from '../records/hooks.js';
import { hasUnseenVersion } from '../records/unseen-versions.js';
import { Checker } from './checking.js';
import { showsAnothersWrite } from './claiming.js';
import { graphOf, pathsFrom } from './graph.js';
import { checkVersionsSeen } from './missed-rows.js';
import { followParents } from './save-hooks.js';
import { insertModels, updateModel } from './row-writer.js';
import { bindingForSave, InvalidSave } from './save-entry.js';
import { SaveRun } from './save-run.js';
import { hasDepartures } from './removals.js';
import { markAwaitingWrite } from './in-progress.js';
import { inOwnTransaction } from './own-transaction.js';
import { guardChanges } from '../records/hook-changes.js';

/** Saves the models and all that hangs from them, all or none. Returns false when any is invalid. */
export async function saveModels(models: readonly Entity[], seeding = false): Promise<boolean> {
  if (models.length === 0) return true;
  const context = currentContext();
  for (const model of models) watchForRollback(context, model);
  const paths = pathsFrom(models);
  const graph = [...paths.keys()];
  notePaths(context, paths);
  const guards = models.filter(claimOn).map(guardChanges);
  const unmark = markAwaitingWrite(models);
  try {
    checkVersionsSeen(context, graph.filter(hasChanges), 'saved');
    await inOwnTransaction(
      bindingForSave(context, models[0]!),
      (claim) => new SaveRun(claim, seeding).run([...new Set(models)], guards),
      () => (!seeding && graph.some(hasWritingHooks) ? models : undefined),
    );
    return true;
  } catch (error) {
    if (error instanceof InvalidSave) return false;
    // The program will find these again, and make its changes anew.
    if (error instanceof StaleModelError)
      for (const model of graphOf(models)) abandon(model, { savedWith: 'any parent' });
    throw error;
  } finally {
    unmark();
  }
}

/** A save may fail before it comes to a changed child. Trying it again after a rollback must write that child too. */
function notePaths({ transaction }: Context, paths: Map<Entity, Entity | undefined>): void {
  const root = explicitRoot(transaction);
  if (!root) return;
  const onTheWay = new Set([...paths.keys()].filter(hasChanges));
  for (const model of onTheWay) {
    const from = paths.get(model);
    if (!from) continue;
    noteSavedThrough(root, model, from);
    onTheWay.add(from);
  }
}

/** A rollback abandons a model whose own values the transaction has saved. An edit answers for the keys that it set. */
function watchForRollback({ transaction }: Context, model: Entity): void {
  if (!transaction?.isOpen || transaction.implicit || isNew(model)) return;
  const edited = editedKeyFields(model);
  if (stateOf(model).type.table.fields.some((field) => fieldChanged(model, field) && !edited.includes(field)))
    watchSaved(transaction, model);
}

/** A model that takes just one statement needs no transaction to be atomic, and gets none. */
export function saveModel(model: Entity): Awaitable<boolean> {
  const context = currentContext();
  const binding = bindingForSave(context, model);
  if (!takesOneStatement(context, binding, model)) return saveModels([model]);

  const { transaction } = context;
  transaction?.check();
  transaction?.attempt?.touch(model);
  if (transaction && stateOf(model).row) watchForRollback(context, model);
  followParents(binding, model);
  const checker = new Checker(binding);
  const cells = checker.cellsOf(model);
  const isInvalid = checker.issues.length > 0;
  stateOf(model).issues = isInvalid ? checker.issues : undefined;
  if (isInvalid) return false;

  const writing = isNew(model)
    ? insertModels(context, binding, [model], [cells])
    : updateModel(context, model, cells);
  if (!writing) return true;
  const claim = new Claim(transaction, false);
  claim.take(model);
  const unmark = markAwaitingWrite([model]);
  const end = (): true => {
    claim.release();
    unmark();
    return true;
  };
  return writing.then(end, (error) => {
    end();
    throw error;
  });
}

function takesOneStatement(context: Context, binding: Binding, model: Entity): boolean {
  const state = stateOf(model);
  const { transaction } = context;
  const { persistence } = binding.source;
  if (transaction?.turn.held || (persistence.busy && !transaction?.hasJoined(persistence))) return false;
  if (
    state.links !== undefined ||
    isDeleted(model) ||
    hasUnseenVersion(context, model) ||
    binding.type.needsTransaction ||
    (state.ownershipIfAny && (claimOn(model) || showsAnothersWrite(context, model))) ||
    binding.table.needsReadBack ||
    binding.table.definition.readOnly
  )
    return false;
  if (
    hasHooksBeforeWrite(model) ||
    hasAfterSave(model) ||
    hasAfterCommit(model) ||
    hasRuntimeAssociations(model)
  )
    return false;
  return parentsOf(model).every(
    ({ via, parent, replaces }) =>
      !parent ||
      !(
        isNew(parent) ||
        hasEdits(parent) ||
        claimOn(parent) ||
        (replaces && via.isPending(model)) ||
        (via.unique && hasDepartures(parent))
      ),
  );
}

export function validationError(model: Entity): ValidationError {
  const { type, issues } = stateOf(model);
  return new ValidationError(issues ?? [], { model: type.name });
}
