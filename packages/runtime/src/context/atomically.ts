import { currentContext, onPrimary, withContext, type Context } from './context.js';
import { EarlyRead } from './early-reads.js';
import { Transaction, type TransactionSettings } from './transaction.js';

export interface AtomicSettings extends TransactionSettings {
  /** Whether the work will be run again after this error. */
  readonly retriesAfter?: (error: unknown) => boolean;
}

/** What the work returned, and the callbacks that waited for the commit. */
export type Committed<T> = readonly [result: T, callbacks: readonly (() => unknown)[]];

/** Runs work in a new transaction, or in a savepoint of the current one. */
export async function commitWork<T>(
  context: Context,
  settings: AtomicSettings,
  work: (transaction: Transaction) => T | PromiseLike<T>,
): Promise<Committed<T>> {
  const parent = context.transaction;
  if (settings.byKysely) parent?.check();
  else parent?.checkTurn();
  const waiting = parent?.turn.acquire();
  if (waiting) await waiting;
  let transaction: Transaction | undefined;
  try {
    const opened = (transaction = new Transaction(parent, settings));
    const result = await withContext({ ...context, transaction }, () => work(opened));
    const reading = EarlyRead.beforeCommit(transaction);
    if (reading) await reading;
    return [result, await transaction.commit()];
  } catch (error) {
    await transaction?.rollback(settings.retriesAfter?.(error) ?? false);
    throw error;
  } finally {
    parent?.turn.release();
  }
}

/** Every callback runs. The first error is thrown afterwards, and the commit stands. */
export async function runCallbacks(callbacks: readonly (() => unknown)[]): Promise<void> {
  // A replica may not have the commit yet.
  const context = onPrimary(currentContext());
  const errors: unknown[] = [];
  for (const callback of callbacks) {
    try {
      await withContext(context, callback);
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
}

/** Makes Storm's own work, such as a save with its hooks, happen whole or not at all. */
export async function atomically<T>(work: (transaction: Transaction) => Promise<T>): Promise<T> {
  const [result, callbacks] = await commitWork(currentContext(), { implicit: true }, work);
  if (callbacks.length > 0) await runCallbacks(callbacks);
  return result;
}

/** Calls back if the current transaction, or one around it, rolls back. */
export function onRollback(callback: () => void): void {
  currentContext().transaction?.onRollback(callback);
}
