import { recordWrite } from '../associations/undo.js';
import { currentContext } from '../context/context.js';
import { stateOf, isNew, type Entity } from '../records/entity.js';
import { hasDeleteHooks } from '../records/hooks.js';
import type { Claim } from '../records/claim.js';
import { mergeRow } from '../records/refresh.js';
import { claimAll } from './claiming.js';
import { markDeleted } from './recording.js';
import { readRowsOf } from './stored-rows.js';

/** A versioned model finds out by its write, which fails. */
function hasDeleteListeners(model: Entity): boolean {
  const { type } = stateOf(model);
  return (hasDeleteHooks(model) || type.observers.length > 0) && !type.table.version;
}

/** Tells the models that someone else has deleted, so that a row's hooks and events come once. */
export async function markAlreadyDeleted(claim: Claim, models: readonly Entity[]): Promise<void> {
  if (!models.some(hasDeleteListeners)) return;
  const context = currentContext();
  await claimAll(claim, () => models);
  const doubtful = models.filter(
    (model) => hasDeleteListeners(model) && !isNew(model) && !stateOf(model).deleted,
  );
  for (const [model, row] of await readRowsOf(context, doubtful, 'update')) {
    if (row) mergeRow(context, model, row);
    else markDeleted(context, model);
  }
  // Associations hide one that has turned out to be soft-deleted.
  recordWrite();
}
