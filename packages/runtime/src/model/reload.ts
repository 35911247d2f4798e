import { discardAssociations } from '../associations/discard.js';
import { tick } from '../context/clock.js';
import { currentContext, onPrimary } from '../context/context.js';
import { NotFoundError, QueryError } from '../errors/errors.js';
import { hasKey } from '../query/conditions.js';
import { queryOf, type Lock } from '../query/query.js';
import { stateOf, type Entity } from '../records/entity.js';
import { handOut, noteRead } from '../records/gate.js';
import { replaceRow } from '../records/refresh.js';
import { markVersionSeen } from '../records/unseen-versions.js';
import { keyIn } from '../tables/keys.js';
import { loadTree } from './include.js';
import { visible } from '../query/visibility.js';

/** Reads the row again, drops every unsaved change, and loads the included associations again. */
export async function reload(model: Entity, lock: Lock | undefined, withDeleted: boolean): Promise<void> {
  const state = stateOf(model);
  const { type, row, binding } = state;
  const { table, name } = type;
  if (!row || !binding)
    throw new NotFoundError(`${name}: a new model has no row to reload. Save it first.`, { model: name });
  if (table.primary.length === 0)
    throw new QueryError(`${name} has no primary key to reload by. Find it again.`, { model: name });

  const [context, readAt] = [currentContext(), tick()];
  const [fresh] = await binding.select(
    onPrimary(context),
    visible({ ...queryOf(table, hasKey(table.primary, keyIn(row, table.primary)!)), lock }, withDeleted),
  );
  if (!fresh)
    throw new NotFoundError(`${name}: the row has been deleted, so it cannot be reloaded.`, { model: name });
  context.transaction?.attempt?.touch(model);
  discardAssociations(model);
  replaceRow(context, model, fresh);
  state.issues = undefined;
  if (state.deleted) state.deleted = false;
  state.ownershipIfAny?.reclaim(context.transaction);
  handOut(context, model);
  markVersionSeen(context, model);
  noteRead(context, model, { readAt, locked: lock !== undefined });
  if (state.included) await loadTree([model], state.included);
}
