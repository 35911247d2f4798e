import type { BelongsTo } from '../associations/belongs-to.js';
import { associationsOf } from '../associations/registry.js';
import { stateOf, type Entity } from '../records/entity.js';
import { groupBy } from '../language/group-by.js';
import { idIn, looseId, type KeyId } from '../tables/keys.js';

/** A stored key from one doomed row to another. */
export interface Edge {
  readonly child: Entity;
  readonly via: BelongsTo;
  readonly parent: Entity;
}

export type Stage = { readonly delete: readonly Entity[] } | { readonly cut: readonly Edge[] };

function edgesAmong(models: readonly Entity[]): Edge[] {
  const byType = groupBy(models, (model) => stateOf(model).type);
  const idOf = (model: Entity, fields: BelongsTo['keys']): KeyId | undefined =>
    idIn(stateOf(model).row!, fields);

  return [...byType].flatMap(([type, children]) =>
    associationsOf(type).parents.flatMap((via) =>
      via.targets.flatMap((target) => {
        const keyed = (byType.get(target) ?? []).map(
          (parent) => [idOf(parent, via.references(target)), parent] as const,
        );
        if (keyed.length === 0) return [];
        const exact = new Map(keyed);
        const alike = new Map(keyed.map(([id, parent]) => [id && looseId(id), parent]));
        return children.flatMap((child) => {
          const id = idOf(child, via.keys);
          if (id === undefined || (via.typeField && stateOf(child).row![via.typeField.index] !== target.name))
            return [];
          const parent = exact.get(id) ?? alike.get(looseId(id));
          return parent ? { child, via, parent } : [];
        });
      }),
    ),
  );
}

/** The order in which rows can go: children before parents, with the nullable keys of a cycle cut first. */
export function* deleteOrder(models: readonly Entity[]): Iterable<Stage> {
  const remaining = new Set(models);
  const outgoing = new Map<Entity, Edge[]>(models.map((model) => [model, []]));
  const holders = new Map<Entity, number>();
  const edges = new Set(edgesAmong(models));
  for (const edge of edges) {
    outgoing.get(edge.child)!.push(edge);
    holders.set(edge.parent, (holders.get(edge.parent) ?? 0) + 1);
  }
  const drop = (dropped: readonly Edge[]): Entity[] =>
    dropped.flatMap((edge) => {
      if (!edges.delete(edge)) return [];
      holders.set(edge.parent, holders.get(edge.parent)! - 1);
      return holders.get(edge.parent) === 0 ? edge.parent : [];
    });

  let free = models.filter((model) => !holders.has(model));
  while (remaining.size > 0) {
    if (free.length > 0) {
      yield { delete: free };
      for (const model of free) remaining.delete(model);
      free = drop(free.flatMap((model) => outgoing.get(model)!));
      continue;
    }
    const cut = [...edges].filter(({ via }) => via.nullableFields.length > 0);
    // With no key to cut, the engine decides whether the rows may go together.
    if (cut.length === 0) {
      yield { delete: [...remaining].reverse() };
      return;
    }
    yield { cut };
    free = drop(cut);
  }
}
