import { currentContext } from '../context/context.js';
import { QueryError, TransactionError } from '../errors/errors.js';
import { checkOptions } from '../errors/options.js';
import type { Lock, WhenLocked } from '../query/query.js';

/** The last argument of whatever takes criteria. */
export interface ReadOptions {
  /** Soft-deleted rows of this model match too. */
  readonly withDeleted?: boolean | undefined;
}

/** The options of `reload`, and of every finder. */
export interface FindOptions extends ReadOptions {
  /** Locks the rows until the transaction ends, and reads them afresh. SQLite and volatile lock the whole database anyway. */
  readonly lock?: Lock | undefined;
}

/** The second argument of `find`, `findFirstBy` and `findAllBy`. */
export interface FinderOptions extends FindOptions {
  /** With `lock`: leaves out the rows that another transaction has locked, as a queue of jobs needs. */
  readonly skipLocked?: boolean | undefined;
  /** With `lock`: throws a `TransactionError` at once, where it would wait for another transaction. */
  readonly noWait?: boolean | undefined;
}

const LOCK_OPTIONS: readonly string[] = ['lock', 'withDeleted'];
export const FIND_OPTIONS: readonly string[] = [...LOCK_OPTIONS, 'skipLocked', 'noWait'];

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
  known = LOCK_OPTIONS,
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

export function whenLockedOf(
  model: string,
  method: string,
  options: FinderOptions | undefined,
): WhenLocked | undefined {
  if (options === undefined) return undefined;
  const skip = flagOf(model, method, 'skipLocked', options.skipLocked);
  const noWait = flagOf(model, method, 'noWait', options.noWait);
  if (!skip && !noWait) return undefined;
  if (skip && noWait)
    throw new QueryError(`${model}.${method}: give skipLocked or noWait, not both.`, { model });
  if (options.lock) return skip ? 'skip locked' : 'nowait';
  throw new QueryError(
    `${model}.${method}: ${skip ? 'skipLocked' : 'noWait'} needs a lock. Add lock: 'update'.`,
    { model },
  );
}
