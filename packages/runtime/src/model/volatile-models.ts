import { currentContext } from '../context/context.js';
import { DataSource } from '../context/data-source.js';
import { findSource } from '../context/default-source.js';
import { sqlite } from '../dialects/sqlite.js';
import { VolatilePersistence, VOLATILE_WAIT_MS } from '../persistence/volatile/volatile-persistence.js';
import type { ModelSet, ModelType } from '../records/model-type.js';

// Models that beVolatile() has moved into memory while the others stay where they are.
// Those of one generated set share a database, so that their keys and joins work.

let sources = new WeakMap<ModelSet, DataSource>();
const pinned = new Set<ModelType>();

/** Moves the model to memory, empty. It answers as the database that it leaves would. */
export function pin(type: ModelType): void {
  const set = type.set();
  let source = sources.get(set);
  if (!source) {
    const dialect = findSource(currentContext())?.persistence.dialect ?? sqlite;
    source = new DataSource(
      new VolatilePersistence(
        dialect,
        VOLATILE_WAIT_MS,
        (table) => type.sibling(table.model).pinned !== undefined,
      ),
    );
    sources.set(set, source);
  }
  (source.persistence as VolatilePersistence).memory.drop(type.table);
  source.history(type.table.name).record(true);
  type.pinned = source;
  pinned.add(type);
}

export function pinnedTypes(): ModelType[] {
  return [...pinned];
}

/** Drops every volatile model's rows, and leaves only these models volatile. */
export function resetPins(kept: readonly ModelType[]): void {
  for (const type of pinned) type.pinned = undefined;
  pinned.clear();
  sources = new WeakMap();
  for (const type of kept) pin(type);
}
