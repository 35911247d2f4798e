import { associationsOf } from '../associations/registry.js';
import { tick } from '../context/clock.js';
import { currentContext, type Context } from '../context/context.js';
import { NotFoundError, QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { kindOf } from '../errors/wording.js';
import { andThen, type Awaitable } from '../language/awaitable.js';
import { hasKey } from '../query/conditions.js';
import { parseCriteria } from '../query/criteria.js';
import { operandFor } from '../query/field-tests.js';
import { queryOf, type Query } from '../query/query.js';
import { visible } from '../query/visibility.js';
import type { Binding } from '../records/binding.js';
import { isDeleted, type Entity } from '../records/entity.js';
import { findByKey } from '../records/find-by-key.js';
import { cached, handOut, materializeDistinct } from '../records/gate.js';
import { batchAndTrack, pauseForGc } from '../records/live-models.js';
import type { ModelType } from '../records/model-type.js';
import { markVersionSeen } from '../records/unseen-versions.js';
import { idOfKey, type Key } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import { FIND_OPTIONS, lockOf, whenLockedOf, type FinderOptions } from './find-options.js';
import { loadTree } from './include.js';
import { includeOf, type IncludeTree } from './include-tree.js';

const KEY_OPTIONS = [...FIND_OPTIONS, 'include'];

/** The argument of `find` as a key. */
function keyFrom({ table, name: model }: ModelType, id: unknown): Key {
  const { primary } = table;
  if (primary.length === 0)
    throw new QueryError(`${model} has no primary key to find by. Use findFirstBy().`, { model });
  if (primary.length === 1) {
    if (id !== undefined && typeof id !== 'object') return [operandFor(primary[0]!, id)];
    if (id instanceof Date || id instanceof Uint8Array) return [operandFor(primary[0]!, id)];
    throw new QueryError(
      `${model}.find takes one ${primary[0]!.name}, not ${kindOf(id)}. For criteria, use findFirstBy() or findAllBy().`,
      { model, field: primary[0]!.name },
    );
  }
  const given = new Map(
    Object.entries(isPlainObject(id) ? id : {}).map(([name, value]) => [table.field(name), value]),
  );
  if (given.size !== primary.length || !primary.every((field) => given.has(field))) {
    throw new QueryError(`${model}.find takes { ${primary.map((field) => field.name).join(', ')} }.`, {
      model,
    });
  }
  return primary.map((field) => operandFor(field, given.get(field)));
}

/** The models of one query's rows, with their include. */
export function modelsOf(
  context: Context,
  binding: Binding,
  rows: readonly Row[],
  readAt: number,
  tree: IncludeTree | undefined,
  locked = false,
): Awaitable<Entity[]> {
  const models = materializeDistinct(context, binding, rows, { readAt, locked });
  batchAndTrack(context, models);
  return andThen(
    tree ? loadTree(models, tree, locked ? readAt : 0).then(pauseForGc) : pauseForGc(),
    () => models,
  );
}

/** Runs a query for models, and loads the include, which is checked first. */
export function selectModels(type: ModelType, query: Query, include: unknown): Awaitable<Entity[]> {
  const tree = includeOf(type, include);
  const [context, readAt] = [currentContext(), tick()];
  const binding = type.binding(context);
  return andThen(binding.select(context, query), (rows) =>
    modelsOf(context, binding, rows, readAt, tree, query.lock !== undefined),
  );
}

/** What `find` answers. */
export function findOne(
  type: ModelType,
  id: unknown,
  options: (FinderOptions & { readonly include?: unknown }) | undefined,
): Awaitable<Entity | null> {
  const lock = lockOf(type.name, 'find', options, KEY_OPTIONS);
  const whenLocked = whenLockedOf(type.name, 'find', options);
  if (id === null) return null;
  const { table } = type;
  const key = keyFrom(type, id);
  const withDeleted = options?.withDeleted === true;
  if (lock) {
    const query = visible({ ...queryOf(table, hasKey(table.primary, key)), lock, whenLocked }, withDeleted);
    return andThen(selectModels(type, query, options?.include), ([model]) => model ?? null);
  }

  const tree = includeOf(type, options?.include);
  const context = currentContext();
  context.transaction?.check();
  const binding = type.binding(context);
  const known = cached(context, binding, idOfKey(key));
  if (known && isDeleted(known) && !withDeleted) return null;
  if (known) {
    handOut(context, known);
    markVersionSeen(context, known);
  }
  const found = known ?? findByKey(context, binding, key, withDeleted);
  return tree ? andThen(found, (model) => model && loadTree([model], tree, 0).then(() => model)) : found;
}

export function findMatching(
  type: ModelType,
  method: string,
  criteria: unknown,
  options: FinderOptions | undefined,
  most?: number,
): Awaitable<Entity[]> {
  const lock = lockOf(type.name, method, options, FIND_OPTIONS);
  const whenLocked = whenLockedOf(type.name, method, options);
  const { query, include } = parseCriteria(associationsOf(type), criteria);
  const limit = most === undefined ? query.limit : Math.min(most, query.limit ?? most);
  return selectModels(
    type,
    visible(lock || most ? { ...query, lock, whenLocked, limit } : query, options?.withDeleted),
    include,
  );
}

export function notFound({ name: model, table: { primary } }: ModelType, id: unknown): NotFoundError {
  const shown =
    primary.length === 1 &&
    !primary[0]!.definition.hidden &&
    (typeof id === 'string' || typeof id === 'number' || typeof id === 'bigint');
  const key = primary.map((field) => field.name).join(' and ');
  return new NotFoundError(
    `There is no ${model} with ${shown ? `${key} ${String(id).slice(0, 60)}` : `this ${key}`}.`,
    { model, field: primary[0]?.name },
  );
}
