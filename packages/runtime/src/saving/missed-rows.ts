import { tick } from '../context/clock.js';
import { currentContext, type Context } from '../context/context.js';
import type { Transaction } from '../context/transaction.js';
import { StaleModelError, TransactionError, UnsupportedError } from '../errors/errors.js';
import { abandonAsStale } from '../records/abandoning.js';
import { fieldChanged, storedId } from '../records/changes.js';
import type { ModelType } from '../records/model-type.js';
import { stateOf, type Entity } from '../records/entity.js';
import { hasUnseenVersion } from '../records/unseen-versions.js';
import { knownVersion } from './managed.js';

// The errors of a write that did not meet the one row that it was for. After one, finders read the row again.

export function deletedError(model: Entity): StaleModelError {
  abandonAsStale(model);
  const { type, deleted } = stateOf(model);
  const cure =
    type.table.deletedAt && !deleted
      ? 'Restore it first.'
      : `Make a new ${type.name} to store these values again.`;
  return new StaleModelError(`${type.name}: the row has been deleted, so nothing was saved. ${cure}`, {
    model: type.name,
  });
}

/** Keys that differ only in their microseconds are one key to Storm. The caller's transaction takes the write back. */
export function checkCount({ name }: ModelType, count: number, most: number): void {
  if (count <= most) return;
  throw new UnsupportedError(
    `${name}: its primary key, as Storm reads it, matches several rows, so none was written. Write this row with SQL, or give the table a key that tells them apart.`,
    { model: name },
  );
}

/** For each transaction, when each row was first refused at each version. */
const refusals = new WeakMap<Transaction, Map<string, number>>();

/** Under MySQL's repeatable read, finding a refused row again gives the same old version, and a loop would never end. */
function isStuckInSnapshot(model: Entity): boolean {
  const root = currentContext().transaction?.root;
  const { type, readAt } = stateOf(model);
  if (!root || !type.table.version || fieldChanged(model, type.table.version)) return false;
  const moments = refusals.get(root) ?? new Map<string, number>();
  const key = `${type.table.id} ${knownVersion(model)} ${String(storedId(model))}`;
  const refusedAt = moments.get(key) ?? tick();
  refusals.set(root, moments.set(key, refusedAt));
  return readAt > refusedAt;
}

export function staleError(model: Entity, verb: string): StaleModelError | TransactionError {
  abandonAsStale(model);
  const { name } = stateOf(model).type;
  if (isStuckInSnapshot(model)) {
    return new TransactionError(
      `${name}: the row has changed since this transaction's snapshot, so nothing was ${verb}. Run the work again, as transaction(work, { retries: 3 }) does.`,
      { model: name, retryable: true },
    );
  }
  return new StaleModelError(
    `${name}: the row has been changed or deleted since version ${knownVersion(model)} was read, so nothing was ${verb}. Reload it, and try again.`,
    { model: name, field: 'version' },
  );
}

/** Refuses the program's write of a model that has been refreshed behind its back. */
export function checkVersionsSeen(context: Context, models: readonly Entity[], verb: string): void {
  const model = models.find((each) => hasUnseenVersion(context, each));
  if (!model) return;
  abandonAsStale(model);
  const { name } = stateOf(model).type;
  throw new StaleModelError(
    `${name}: the row has been changed since this instance was found, so nothing was ${verb}. Reload it, and try again.`,
    { model: name, field: 'version' },
  );
}
