import { tick } from '../context/clock.js';
import type { Context } from '../context/context.js';
import type { Field } from '../fields/field.js';
import { hasAnyKey, hasKey, keyChunks } from '../query/conditions.js';
import { queryOf } from '../query/query.js';
import type { RowLock } from '../query/query.js';
import { idIn, idOfKey, looseId, type Key, type KeyId } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import type { Binding } from './binding.js';
import { isDeleted, type Entity } from './entity.js';
import { materialize } from './gate.js';
import { batchAndTrack } from './live-models.js';
import { andThen, type Awaitable } from '../language/awaitable.js';

/** The row for each key of a unique index, by the key's id. */
export async function rowsByKey(
  context: Context,
  binding: Binding,
  fields: readonly Field[],
  keys: readonly Key[],
  lock?: RowLock,
): Promise<Map<KeyId, Row>> {
  const { table } = binding;
  const found = new Map<KeyId, Row>();
  for (const chunk of keyChunks(fields, keys)) {
    const rows = await binding.select(context, { ...queryOf(table, hasAnyKey(fields, chunk)), lock });
    for (const row of rows) found.set(chunk.length === 1 ? idOfKey(chunk[0]!) : idIn(row, fields)!, row);
  }
  if (
    keys.length === 1 ||
    !fields.some((field) => field.type.family === 'text' || field.definition.type === 'decimal')
  )
    return found;

  // Under a collation, 'ada' may be answered by the row 'Ada'. Only the database can say, so it is asked.
  const alike = new Set([...found.keys()].map(looseId));
  for (const key of keys) {
    const id = idOfKey(key);
    if (found.has(id) || !alike.has(looseId(id))) continue;
    const [row] = await binding.select(context, { ...queryOf(table, hasKey(fields, key)), lock });
    if (row) found.set(id, row);
  }
  return found;
}

interface Request {
  readonly key: Key;
  readonly withDeleted: boolean;
  readonly resolve: (model: Entity | null) => void;
  readonly reject: (error: unknown) => void;
}

const waiting = new WeakMap<Binding, Map<Context, Request[]>>();
const settled = Promise.resolve();

/** Finds by primary key. Calls that come in one tick, from one scope and transaction, share a query. */
export function findByKey(
  context: Context,
  binding: Binding,
  key: Key,
  withDeleted: boolean,
): Promise<Entity | null> {
  let byContext = waiting.get(binding);
  if (!byContext) waiting.set(binding, (byContext = new Map<Context, Request[]>()));
  let requests = byContext.get(context);
  if (!requests) {
    const batch: Request[] = (requests = []);
    byContext.set(context, batch);
    // A tick that is asked for from a microtask comes after all the other microtasks.
    void settled.then(() => process.nextTick(flush, byContext, context, binding, batch));
  }
  return new Promise((resolve, reject) => requests.push({ key, withDeleted, resolve, reject }));
}

function flush(
  byContext: Map<Context, Request[]>,
  context: Context,
  binding: Binding,
  requests: Request[],
): void {
  byContext.delete(context);
  const fail = (error: unknown): void => requests.forEach(({ reject }) => reject(error));
  try {
    const answering =
      requests.length === 1
        ? answerOne(context, binding, requests[0]!)
        : answerAll(context, binding, requests);
    if (answering) answering.catch(fail);
  } catch (error) {
    fail(error);
  }
}

function give({ resolve, withDeleted }: Request, model: Entity | undefined): void {
  resolve(model && (withDeleted || !isDeleted(model)) ? model : null);
}

function answerOne(context: Context, binding: Binding, request: Request): Awaitable<void> {
  const [{ table }, readAt] = [binding, tick()];
  return andThen(binding.select(context, queryOf(table, hasKey(table.primary, request.key))), (rows) => {
    const models = materialize(context, binding, rows, { readAt });
    batchAndTrack(context, models);
    give(request, models[0]);
  });
}

async function answerAll(context: Context, binding: Binding, requests: readonly Request[]): Promise<void> {
  const readAt = tick();
  const keys = new Map(requests.map(({ key }) => [idOfKey(key), key]));
  const rows = await rowsByKey(context, binding, binding.table.primary, [...keys.values()]);
  // Outside a scope, two callers who ask for one row get an instance each.
  const models = requests.map(({ key }) => {
    const row = rows.get(idOfKey(key));
    return row && materialize(context, binding, [row], { readAt })[0];
  });
  batchAndTrack(
    context,
    models.filter((model) => model !== undefined),
  );
  requests.forEach((request, index) => give(request, models[index]));
}
