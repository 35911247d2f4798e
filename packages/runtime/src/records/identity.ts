import { openScope, type Context } from '../context/context.js';
import { idIn, type KeyId } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import type { Binding } from './binding.js';
import { isAbandoned, loadedIn, noteFound } from './abandoned.js';
import { ModelState, stateOf, type Entity } from './entity.js';
import { watchForHooks } from './hook-changes.js';
import type { ModelType } from './model-type.js';
import { isAheadOf, isUnreadIn, needsTwin, noteRead, twinOf, twinsFor } from './twins.js';
import { markLocked, refresh, refreshLocked } from './refreshing.js';

let prepared: ModelState | undefined;

/** The constructor asks for this first. It is no argument, since a subclass's constructor might not pass one on. */
export function takePreparedState(type: ModelType): ModelState | undefined {
  if (prepared?.type !== type) return undefined;
  const state = prepared;
  prepared = undefined;
  return state;
}

export function instantiate(binding: Binding, row: Row, readAt: number): Entity {
  const { type } = binding;
  const modelClass = type.class;
  prepared = new ModelState(type, row, binding, readAt);
  try {
    return new modelClass();
  } finally {
    prepared = undefined;
  }
}

export function identityMap(context: Context, binding: Binding): Map<KeyId, Entity> | undefined {
  return openScope(context)?.mapOf<Entity>(binding);
}

/** The instance of a row, if the scope has one that needs no new read. */
export function cached(context: Context, binding: Binding, id: KeyId): Entity | undefined {
  const { transaction } = context;
  const map = identityMap(context, binding);
  const model = (transaction && map && twinOf(transaction, map, id)) ?? map?.get(id);
  if (!model) return undefined;
  const { readAt, rareIfAny } = stateOf(model);
  const root = transaction?.root;
  if (readAt < binding.history.staleAt || (root && isUnreadIn(root, model))) return undefined;
  if (rareIfAny?.writer?.endedAt === Infinity && rareIfAny.writer !== root) return undefined;
  if (root && (needsTwin(root, model, false) || isAbandoned(model))) return undefined;
  root?.attempt?.touch(model);
  noteFound(context, model);
  return model;
}

/** Turns rows into models: the scope's own instance where it has one. `readAt` is from before the query. */
export function materialize(
  context: Context,
  binding: Binding,
  rows: readonly Row[],
  readAt: number,
  locked = false,
): Entity[] {
  const map = identityMap(context, binding);
  if (!map) return rows.map((row) => instantiate(binding, row, readAt));
  const { transaction } = context;
  const { primary } = binding.table;
  let loaded: [KeyId, Entity][] | undefined;
  return rows.map((row) => {
    const id = idIn(row, primary);
    if (id === undefined) return instantiate(binding, row, readAt);
    const twin = transaction && twinOf(transaction, map, id);
    const known = twin ?? map.get(id);
    const contested =
      transaction &&
      known &&
      (needsTwin(transaction, known, locked) || (!locked && isAheadOf(transaction, known, row, readAt)));
    if (known && !contested && !(transaction && isAbandoned(known))) {
      transaction?.attempt?.touch(known);
      (locked ? refreshLocked : refresh)(context, known, row, readAt);
      if (transaction) noteRead(transaction, known);
      noteFound(context, known);
      return known;
    }
    const model = instantiate(binding, row, readAt);
    const home = twin || contested ? twinsFor(transaction, map) : map;
    home.set(id, model);
    if (!transaction) return model;
    (home === map
      ? (loaded ??= loadedIn(transaction, binding, map))
      : loadedIn(transaction, binding, home)
    ).push([id, model]);
    noteRead(transaction, model);
    if (locked) markLocked(context, model);
    watchForHooks(context, model);
    return model;
  });
}

/** `materialize`, for rows read straight from their table, so that no two have one key. */
export function materializeDistinct(
  context: Context,
  binding: Binding,
  rows: readonly Row[],
  readAt: number,
  locked = false,
): Entity[] {
  const [scope, { table }] = [openScope(context), binding];
  if (
    rows.length < 2 ||
    context.transaction ||
    !scope?.isBlank(binding) ||
    table.looseKey ||
    table.definition.readOnly
  )
    return materialize(context, binding, rows, readAt, locked);
  const models = rows.map((row) => instantiate(binding, row, readAt));
  scope.defer(binding, (map) =>
    rows.forEach((row, n) => {
      const id = idIn(row, table.primary);
      if (id !== undefined) map.set(id, models[n]!);
    }),
  );
  return models;
}

/** Keeps the identity map in step with a write that took a model from one key to another, or to or from none. */
export function rekey(context: Context, model: Entity, from: KeyId | undefined, to: KeyId | undefined): void {
  const map = identityMap(context, stateOf(model).binding!);
  if (!map) return;
  const holder = from === undefined ? undefined : map.get(from);
  if (holder !== model && from !== undefined) {
    // The model came from elsewhere, and the scope's own instance of that row is now behind.
    if (holder) stateOf(holder).readAt = -1;
    if (holder && from !== to) move(context, map, holder, from, undefined);
  } else if (from !== to) move(context, map, model, from, to);
}

function move(
  { transaction, scope }: Context,
  map: Map<KeyId, Entity>,
  model: Entity,
  from: KeyId | undefined,
  to: KeyId | undefined,
): void {
  if (from !== undefined) map.delete(from);
  if (to !== undefined) map.set(to, model);
  transaction?.onRollback(() => {
    if (to !== undefined && map.get(to) === model) map.delete(to);
    if (from !== undefined) map.set(from, model);
    else if (scope?.open) scope.note(model);
  });
}
