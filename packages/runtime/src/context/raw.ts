import { onPrimary, type Context } from './context.js';
import type { DataSource } from './data-source.js';
import type { Awaitable } from '../language/awaitable.js';
import type { Author, RawResult, Store } from '../persistence/persistence.js';
import { TransactionError } from '../errors/errors.js';

const CONTROL =
  /^\s*(?:begin\b(?!\s+not\s+atomic)|start\s+transaction|commit\b|rollback\b(?!.*\bto\b)|set\b[^=]*\bautocommit\b)/i;

/** A WITH may hide a write, and is taken for a read only when it has no word for one. */
export function mayWrite(sql: string): boolean {
  return (
    !/^[\s(]*select\b/i.test(sql) &&
    !(/^\s*with\b/i.test(sql) && !/\b(?:insert|update|delete|merge|replace)\b/i.test(sql))
  );
}

/** A SELECT that locks, or that draws on a sequence, belongs on the primary. */
function contextFor(context: Context, sql: string): Context {
  return /\bfor\s+(?:update|share|no key|key)\b|\block in\b|_lock\w*\s*\(|(?<!')\b(?:next|set|curr|last)val\b/i.test(
    sql,
  )
    ? onPrimary(context)
    : context;
}

/** Sends hand-written SQL where it belongs. All but a SELECT may have changed any table. */
export function routeRaw<T>(
  context: Context,
  source: DataSource,
  sql: string,
  send: (store: Store) => Awaitable<T>,
): Awaitable<T> {
  if (CONTROL.test(sql))
    throw new TransactionError(
      'A transaction cannot be begun or ended in SQL, since Storm lends the connection to others. Use transaction().',
    );
  return mayWrite(sql)
    ? source.write(context, source.histories(), true, send)
    : source.read(contextFor(context, sql), send);
}

/** Runs hand-written SQL in the context's transaction. */
export function runRaw(
  context: Context,
  source: DataSource,
  sql: string,
  parameters: readonly unknown[],
  author?: Author,
): Awaitable<RawResult> {
  return routeRaw(context, source, sql, (store) => store.raw(sql, parameters, author));
}
