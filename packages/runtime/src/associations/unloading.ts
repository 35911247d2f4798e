import type { TableHistory } from '../context/clock.js';
import type { Context } from '../context/context.js';

/**
 * For what was just read from these tables. A rollback takes away the rows that the transaction wrote, and a retry must
 * not meet this attempt's instances.
 */
export function unloadOnRollback(
  { transaction }: Context,
  histories: () => readonly TableHistory[],
  unload: () => void,
): void {
  if (!transaction) return;
  if (histories().some((history) => transaction.writerOf(history))) transaction.onRollback(unload);
  else transaction.onRetry(unload);
}
