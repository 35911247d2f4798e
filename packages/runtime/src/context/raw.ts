import { onPrimary, type Context } from './context.js';
import type { DataSource } from './data-source.js';
import type { Awaitable } from '../language/awaitable.js';
import type { RawResult, Store } from '../persistence/persistence.js';

/** A WITH may hide a write, and is taken for a read only when it has no word for one. */
export function mayWrite(sql: string): boolean {
  return (
    !/^[\s(]*select\b/i.test(sql) &&
    !(/^\s*with\b/i.test(sql) && !/\b(?:insert|update|delete|merge|replace)\b/i.test(sql))
  );
}

/** A SELECT that locks, or that draws on a sequence, belongs on the primary. */
export function contextFor(context: Context, sql: string): Context {
  return /\bfor\s+(?:update|share|no key|key)\b|\block in\b|_lock\w*\s*\(|\b(?:next|set|curr|last)val\b/i.test(
    sql,
  )
    ? onPrimary(context)
    : context;
}

/** Runs hand-written SQL in the context's transaction. All but a SELECT may have changed any table. */
export function runRaw(
  context: Context,
  source: DataSource,
  sql: string,
  parameters: readonly unknown[],
): Awaitable<RawResult> {
  const send = (store: Store): Awaitable<RawResult> => store.raw(sql, parameters);
  return !mayWrite(sql)
    ? source.read(contextFor(context, sql), send)
    : source.write(context, source.histories(), true, send);
}
