import { currentContext } from '../context/context.js';
import { QueryError, TransactionError } from '../errors/errors.js';
import { checkOptions } from '../errors/options.js';
import type { Lock } from '../query/query.js';

/** The second argument of a finder. */
export interface FindOptions {
  /** Locks the rows until the transaction ends, and reads them afresh. SQLite and volatile lock the whole database anyway. */
  readonly lock?: Lock | undefined;
}

export const FIND_OPTIONS: readonly string[] = ['lock'];

export function lockOf(
  model: string,
  method: string,
  options: FindOptions | undefined,
  known = FIND_OPTIONS,
): Lock | undefined {
  if (options === undefined) return undefined;
  checkOptions(`${model}.${method}`, options, known);
  const { lock } = options;
  if (lock === undefined) return undefined;
  if (lock !== 'update' && lock !== 'share')
    throw new QueryError(`${model}.${method}: lock is 'update' or 'share'.`, { model });
  if (!currentContext().transaction) {
    throw new TransactionError(
      `${model}.${method}: outside a transaction a lock would end at once. Call it inside transaction().`,
      { model },
    );
  }
  return lock;
}
