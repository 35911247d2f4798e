import { ConnectionError } from '../errors/errors.js';
import type { Context } from './context.js';
import type { DataSource } from './data-source.js';

let first: DataSource | undefined;
const connected = new Set<DataSource>();
/** By whoever gave it. The last is in force. */
const overrides = new Map<object, DataSource>();
let forTests: DataSource | undefined;

/** The first connection is the default until it closes, so a later one redirects nothing. */
export function offerAsDefault(source: DataSource): void {
  first ??= source;
  connected.add(source);
}

export function defaultSource(): DataSource | undefined {
  return first;
}

export function withdraw(source: DataSource): void {
  connected.delete(source);
  if (first === source) first = undefined;
}

/** While a test has a database, models use no other by default. */
export function overrideDefault(giver: object, source: DataSource | undefined): void {
  overrides.delete(giver);
  if (source) overrides.set(giver, source);
  forTests = [...overrides.values()].at(-1);
}

export function hasTestDatabase(): boolean {
  return forTests !== undefined;
}

export function findSource(context: Context): DataSource | undefined {
  return context.source ?? forTests ?? context.transaction?.root.home ?? first;
}

export function currentSource(context: Context, model: string): DataSource {
  const source = findSource(context);
  if (source) return source;
  const cure =
    connected.size > 0
      ? 'The default one, from the first connect(), was closed, and another that is still open does not take its place. Use scope(work, { database }), or call connect(url) again.'
      : 'Call connect(url) first, or useTestDatabase(models) in a test.';
  throw new ConnectionError(`${model} has no database. ${cure}`, { model });
}
