import type { Context } from '../context/context.js';
import type { DataSource } from '../context/data-source.js';
import type { Awaitable } from '../language/awaitable.js';
import type { RawResult, Store } from '../persistence/persistence.js';

const ONLY_READS = /^[\s(]*select\b/i;

/** Runs hand-written SQL in the context's transaction. All but a SELECT may have changed any table. */
export function runRaw(
  context: Context,
  source: DataSource,
  sql: string,
  parameters: readonly unknown[],
): Awaitable<RawResult> {
  const send = (store: Store): Awaitable<RawResult> => store.raw(sql, parameters);
  return ONLY_READS.test(sql)
    ? source.read(context, send)
    : source.write(context, source.histories(), true, send);
}
