import { currentContext } from '../context/context.js';
import { QueryError, TransactionError } from '../errors/errors.js';
import { checkOptions } from '../errors/options.js';
import type { Lock } from '../query/query.js';

/** The last argument of whatever takes criteria. */
export interface ReadOptions {
  /** Soft-deleted rows of this model match too. */
  readonly withDeleted?: boolean | undefined;
}

/** The second argument of a finder. */
export interface FindOptions extends ReadOptions {
  /** Locks the rows until the transaction ends, and reads them afresh. SQLite and volatile lock the whole database anyway. */
  readonly lock?: Lock | undefined;
}

export const FIND_OPTIONS: readonly string[] = ['lock', 'withDeleted'];

/** An option that is true or false, and nothing that only looks so. */
export function flagOf(
  model: string,
  method: string,
  name: string,
  value: unknown,
  otherwise = false,
): boolean {
  if (value === undefined || typeof value === 'boolean') return value ?? otherwise;
  throw new QueryError(`${model}.${method}: ${name} is true or false.`, { model });
}

export function withDeletedOf(
  model: string,
  method: string,
  options: ReadOptions | undefined,
  others: readonly string[] = [],
): boolean {
  if (options === undefined) return false;
  checkOptions(`${model}.${method}`, options, ['withDeleted', ...others]);
  return flagOf(model, method, 'withDeleted', options.withDeleted);
}

export function forceOf(
  model: string,
  options: { readonly force?: boolean | undefined } | undefined,
): boolean {
  checkOptions(`${model}.delete`, options, ['force']);
  return flagOf(model, 'delete', 'force', options?.force);
}

export function lockOf(
  model: string,
  method: string,
  options: FindOptions | undefined,
  known = FIND_OPTIONS,
): Lock | undefined {
  if (options === undefined) return undefined;
  checkOptions(`${model}.${method}`, options, known);
  flagOf(model, method, 'withDeleted', options.withDeleted);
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
