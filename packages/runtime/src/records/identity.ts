import { openScope, type Context } from '../context/context.js';
import { idIn, type KeyId } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import type { Binding } from './binding.js';
import { StaleModelError } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import { fieldChanged, hasChanges } from './changes.js';
import { ModelState, stateOf, valuesOf, type Entity } from './entity.js';
import { watchForHooks } from './hook-changes.js';
import type { ModelType } from './model-type.js';
import { Snapshot } from './snapshot.js';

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
  const model = identityMap(context, binding)?.get(id);
  if (!model) return undefined;
  const { readAt, rareIfAny } = stateOf(model);
  const root = context.transaction?.root;
  if (readAt < binding.history.staleAt || (root && readAt < root.startedAt)) return undefined;
  if (rareIfAny?.writer?.endedAt === Infinity && rareIfAny.writer !== root) return undefined;
  root?.attempt?.touch(model);
  watchForHooks(context, model);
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
  return rows.map((row) => {
    const id = idIn(row, primary);
    let model = id === undefined ? undefined : map.get(id);
    if (model) {
      transaction?.attempt?.touch(model);
      if (locked && hasChanges(model)) rebase(context, model, row);
      refresh(context, model, row, readAt);
      watchForHooks(context, model);
      return model;
    }
    model = instantiate(binding, row, readAt);
    if (id === undefined) return model;
    map.set(id, model);
    watchForHooks(context, model);
    // A later attempt must not meet this one's changes, nor anyone a row that was never committed.
    if (transaction?.attempt) transaction.onRetry(() => map.delete(id));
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

/** Gives a model its row's newer values, unless it has changes of its own, or knows better than this read. */
export function refresh(context: Context, model: Entity, row: Row, readAt: number): void {
  const state = stateOf(model);
  const { writer, writtenAt = 0, claim } = state.rareIfAny ?? {};
  const unseenWrite = writer !== undefined && writer !== context.transaction?.root && writer.endedAt > readAt;
  if (state.readAt > readAt || writtenAt > readAt || unseenWrite) return;
  state.readAt = readAt;
  if (claim || state.row!.every((value, index) => value === row[index]) || hasChanges(model)) return;
  adoptRow(context, model, row);
}

/** Under a lock the caller must see the row as it is. So pending changes move onto it, unless it has changed in the same field. */
function rebase(context: Context, model: Entity, row: Row): void {
  const { type, row: known } = stateOf(model);
  const pending = type.table.fields
    .filter((field) => fieldChanged(model, field))
    .map((field) => [field, valuesOf(model)[field.name]] as const);
  const clash = pending.find(
    ([field]) => !field.matches(field.revive(known![field.index]!), row[field.index]!),
  )?.[0];
  if (clash) {
    throw new StaleModelError(
      `${clash.label} has an unsaved change, and the row's own value has changed too. Use reload({ lock }) to take the row's.`,
      { model: type.name, field: clash.name },
    );
  }
  adoptRow(context, model, row, pending);
}

/** Replaces the model's values with a row's. A rollback gives back those that it read in the transaction. */
export function adoptRow(
  { transaction }: Context,
  model: Entity,
  row: Row,
  kept: readonly (readonly [Field, unknown])[] = [],
): void {
  const state = stateOf(model);
  const [before, previous] = [transaction && new Snapshot(model), state.row];
  state.type.read(model, row);
  for (const [field, value] of kept) valuesOf(model)[field.name] = value;
  state.row = row;
  if (!transaction || !before) return;
  const after = new Snapshot(model);
  transaction.onRollback(() => {
    state.row = previous;
    before.restore(after);
  });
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
