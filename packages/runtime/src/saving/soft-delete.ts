import { loadAll } from '../associations/loading.js';
import { recordWrite } from '../associations/undo.js';
import { tick } from '../context/clock.js';
import { currentContext, type Context } from '../context/context.js';
import { QueryError, StaleModelError } from '../errors/errors.js';
import { compare } from '../query/conditions.js';
import type { Condition } from '../query/query.js';
import { abandonAsStale } from '../records/abandoning.js';
import { isDeleted, isNew, stateOf, type Entity } from '../records/entity.js';
import { claimAll } from './claiming.js';
import { cascadeFrom, Instances } from './dependents.js';
import {
  unchangedRowOf,
  cellsWith,
  instantIn,
  withNextVersion,
  withUpdatedAt,
  updateAndRaiseVersion,
} from './managed.js';
import { deletedError } from './missed-rows.js';
import { recordUpdate } from './recording.js';
import { byBinding, keyConditions } from './stored-rows.js';
import { inOwnTransaction } from './own-transaction.js';

// The rows of one cascade share one deletedAt, and that is how a restore finds them again.

const MOST_AHEAD_MS = 1000;
let latest = 0;

/** Now, or just after: a moment that none of the children that were deleted before has. */
export function momentOfDelete(deletedBefore: readonly Entity[] = []): number {
  const now = Date.now();
  latest = Math.max(now, Math.min(latest + 1, now + MOST_AHEAD_MS));
  let moment = latest;
  const clashes = (child: Entity): boolean => {
    const { type, row } = stateOf(child);
    return row![type.table.deletedAt!.index] === instantIn(type.table.deletedAt!, moment);
  };
  while (deletedBefore.some(clashes)) moment++;
  return moment;
}

/** Sets or clears `deletedAt` of models of one table. `write` sends the update to their rows. */
export async function setDeletedAt(
  context: Context,
  models: readonly Entity[],
  moment: number | null,
  write: (send: (where: Condition) => Promise<number>) => Promise<void>,
): Promise<void> {
  const binding = stateOf(models[0]!).binding!;
  const { table } = binding;
  const cells = withUpdatedAt(
    table,
    cellsWith(table, table.deletedAt!, moment && instantIn(table.deletedAt!, moment)),
  );
  await write(async (where) => updateAndRaiseVersion(context, binding, false, where, cells));
  for (const model of models) recordUpdate(context, model, withNextVersion(model, cells));
  // Associations hide a soft-deleted model, so what they answer changes now, and again on a rollback.
  recordWrite();
}

/** Brings back a soft-deleted model, with the children that were deleted with it. */
export async function restore(root: Entity): Promise<void> {
  const { type, binding } = stateOf(root);
  const { deletedAt } = type.table;
  if (!deletedAt)
    throw new QueryError(
      `${type.name} cannot be restored, since its deletes are final. Declare softDelete: true.`,
      { model: type.name },
    );
  type.checkWritable();
  if (stateOf(root).deleted) throw deletedError(root);
  if (isNew(root)) return;
  await inOwnTransaction(binding!, async (claim) => {
    const context = currentContext();
    await claimAll(claim, () => [root]);
    const [row] = await binding!.select(context, {
      table: type.table,
      where: keyConditions([root])[0]!,
      order: [],
      lock: 'update',
    });
    if (!row) throw deletedError(root);
    const moment = row[deletedAt.index] as number | null;
    if (moment === null && !isDeleted(root)) return;
    await setDeletedAt(context, [root], null, async (send) => {
      if ((await send(type.table.version ? unchangedRowOf(root) : keyConditions([root])[0]!)) > 0) return;
      abandonAsStale(root);
      throw new StaleModelError(
        `${type.name}: the row has changed since it was read, so nothing was restored. Find it again, with { withDeleted: true }.`,
        { model: type.name },
      );
    });
    for (let level = [root]; moment !== null && level.length > 0;) {
      const children = await deletedWith(context, level, moment);
      await claimAll(claim, () => children);
      for (const models of byBinding(children)) {
        await setDeletedAt(context, models, null, async (send) => {
          for (const where of keyConditions(models)) await send(where);
        });
      }
      // A list that was loaded while the children were hidden does not have them.
      for (const [association, owners] of cascadeFrom(level, true))
        await loadAll(
          association,
          owners.filter((owner) => association.isLoaded(owner)),
          tick(),
        );
      level = children;
    }
  });
}

async function deletedWith(context: Context, level: readonly Entity[], moment: number): Promise<Entity[]> {
  const [instances, found] = [new Instances(), new Set<Entity>()];
  for (const [association, owners] of cascadeFrom(level, true)) {
    const deletedAt = association.target.table.deletedAt!;
    const together = compare(deletedAt, '=', instantIn(deletedAt, moment));
    for (const child of await instances.childrenOf(context, association, owners, together)) found.add(child);
  }
  return [...found];
}
