import { tick } from '../context/clock.js';
import { currentContext, type Context } from '../context/context.js';
import { groupBy } from '../language/group-by.js';
import { Signature } from '../query/signature.js';
import type { Binding } from '../records/binding.js';
import { stateOf, type Entity } from '../records/entity.js';
import { handOut, isCurrent, materialize } from '../records/gate.js';
import { batchAndTrack } from '../records/live-models.js';
import { markVersionSeen } from '../records/unseen-versions.js';
import { idIn, idOfKey, type Key, type KeyId } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import { bindingOf } from './association.js';
import { isWorthReadingAhead } from './filter-demand.js';
import type { Narrowing } from './narrowing.js';
import { readOnce } from './read-once.js';

// Subsets, and getters with a filter. They show stored rows, and no list of the owner's keeps them.

function keysOf({ association }: Narrowing, owners: readonly Entity[]): Key[] {
  const keys = owners.map((owner) => association.keyOf(owner)).filter((key) => key !== undefined);
  return [...new Map(keys.map((key) => [idOfKey(key), key])).values()];
}

async function fetchModels(
  context: Context,
  binding: Binding,
  narrowing: Narrowing,
  owners: readonly Entity[],
): Promise<Map<KeyId, Entity[]>> {
  const { association } = narrowing;
  const [route, readAt] = [narrowing.route(), tick()];
  const reached = await route.rows(context, binding, keysOf(narrowing, owners));
  const target = binding.related(association.target, context);
  const identity = (row: Row): unknown => idIn(row, target.table.primary) ?? row;
  const found = new Map<KeyId, Entity[]>();
  // Models are neighbours only within their owners' batch, or one would keep a whole result alive.
  for (const neighbours of groupBy(owners, (owner) => stateOf(owner).batch).values()) {
    const lists = keysOf(narrowing, neighbours)
      .map(idOfKey)
      .map((id) => [id, narrowing.rowsIn(route, reached.get(id))] as const);
    const rows = new Map(lists.flatMap(([, list]) => list.map((row) => [identity(row), row] as const)));
    const models = materialize(context, target, [...rows.values()], {
      readAt,
      lenient: true,
      forLater: true,
    });
    batchAndTrack(context, models);
    const byRow = new Map([...rows.keys()].map((id, n) => [id, models[n] as Entity]));
    for (const [id, list] of lists)
      found.set(
        id,
        list.map((row) => byRow.get(identity(row)) as Entity),
      );
  }
  return found;
}

function handedOut(context: Context, models: Entity[] = []): Entity[] {
  for (const model of models) {
    handOut(context, model);
    markVersionSeen(context, model);
  }
  return models;
}

/** Each owner's models, with one query for all. */
export async function loadNarrowedAll(
  narrowing: Narrowing,
  owners: readonly Entity[],
): Promise<Map<Entity, Entity[]>> {
  const context = currentContext();
  const lists = new Map<Entity, Entity[]>();
  for (const [binding, group] of groupBy(owners, (owner) => bindingOf(owner, context))) {
    const found = await fetchModels(context, binding, narrowing, group);
    for (const owner of group) {
      const id = narrowing.association.requestId(owner);
      lists.set(owner, handedOut(context, id === undefined ? undefined : found.get(id)));
    }
  }
  return lists;
}

/** What a getter with a filter returns. */
export async function loadNarrowed(narrowing: Narrowing, model: Entity): Promise<Entity[]> {
  const context = currentContext();
  const models = await readAhead(
    narrowing,
    model,
    'models',
    (binding, owners) => fetchModels(context, binding, narrowing, owners),
    (found) => found.every((each) => isCurrent(context, each)),
  );
  return handedOut(context, models);
}

/** What `numberOfX(filter)` returns. As every count does, it ignores paging. */
export async function countNarrowed(narrowing: Narrowing, model: Entity): Promise<number> {
  const context = currentContext();
  const route = narrowing.route(undefined, false);
  const fetch = (binding: Binding, owners: readonly Entity[]): Promise<Map<KeyId, number>> =>
    route.counts(context, binding, keysOf(narrowing, owners));
  return (await readAhead(narrowing, model, 'count', fetch)) ?? 0;
}

async function readAhead<T>(
  narrowing: Narrowing,
  model: Entity,
  kind: string,
  fetch: (binding: Binding, owners: readonly Entity[]) => Promise<Map<KeyId, T>>,
  isUsable: (value: T) => boolean = () => true,
): Promise<T | undefined> {
  const { association, query } = narrowing;
  const [context, id] = [currentContext(), association.requestId(model)];
  if (id === undefined) return undefined;
  const [binding, { batch }] = [bindingOf(model, context), stateOf(model)];
  const signature = new Signature();
  const key = signature.identity(`${kind} of ${association.label}:${signature.ofQuery(query)}`);
  if (!batch || !key || !isWorthReadingAhead(batch, key)) return (await fetch(binding, [model])).get(id);

  return readOnce(context, model, id, {
    key,
    histories: narrowing.histories(context, binding),
    idOf: (neighbour) => (stateOf(neighbour).deleted ? undefined : association.requestId(neighbour)),
    fetch: (owners) => fetch(binding, owners),
    isUsable,
  });
}
