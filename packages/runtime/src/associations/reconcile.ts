import { tick } from '../context/clock.js';
import { currentContext, type Context } from '../context/context.js';
import { groupBy } from '../language/group-by.js';
import { allOf, hasKey } from '../query/conditions.js';
import { orderOf } from '../query/order.js';
import { stateOf, type Entity } from '../records/entity.js';
import { materialize, refresh } from '../records/identity.js';
import { gather } from '../records/live-models.js';
import type { Binding } from '../records/binding.js';
import { idIn, idOfKey, type KeyId } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import { editsAround, finishEdit } from './edits.js';
import { byRow, knownChildren, type Edit } from './links.js';
import { OwnerGroups } from './route.js';
import { Through } from './through.js';

/** Models for rows, which are the `known` instances where there are any: those may carry the user's changes. */
export function preferKnown(
  context: Context,
  binding: Binding,
  rows: readonly Row[],
  readAt: number,
  known: Map<KeyId, Entity>,
): Entity[] {
  const fresh: Entity[] = [];
  const models = rows.map((row) => {
    const id = idIn(row, binding.table.primary)!;
    let model = known.get(id);
    if (model) refresh(context, model, row, readAt);
    else known.set(id, (model = fresh[fresh.push(materialize(context, binding, [row], readAt)[0]!) - 1]!));
    return model;
  });
  gather(context, fresh);
  return models;
}

/** Reads the rows that the models' edits concern, and turns the edits into changes to those children. It writes nothing. */
export async function reconcile(models: Iterable<Entity>): Promise<void> {
  const context = currentContext();
  const edits = editsAround(models);
  const known = new Map<unknown, Map<KeyId, Entity>>();
  const stored = new Map<Edit, readonly Entity[]>();

  for (const group of grouped(edits)) {
    const { association, owner } = group[0]!;
    const via = association.inverse!;
    const source = association instanceof Through ? association.linker!.source : undefined;
    const { binding: ownerBinding } = stateOf(owner);
    // A rollback may have made the owner new again.
    if (!ownerBinding) continue;
    const binding = ownerBinding.related(via.owner, context);
    const where = allOf([hasKey(via.keys, via.keyOf(owner)!), association.concerned(group)]);
    const readAt = tick();
    const rows = await binding.select(context, {
      table: binding.table,
      where,
      order: orderOf(binding.table, undefined),
    });

    const held = [
      ...group.flatMap(({ target }) => (target ? knownChildren(target, source!) : [])),
      ...knownChildren(owner, via),
    ];
    known.set(binding, new Map([...byRow(held), ...(known.get(binding) ?? [])]));
    const children = preferKnown(context, binding, rows, readAt, known.get(binding)!);
    if (!group[0]!.target) {
      for (const edit of group) stored.set(edit, children);
      continue;
    }
    const keyed = group.filter(({ target }) => source!.keyOf(target!));
    const byTarget = new OwnerGroups<Entity>(keyed.map(({ target }) => source!.keyOf(target!)!));
    rows.forEach((row, n) => byTarget.add(idIn(row, source!.keys)!, children[n]!));
    for (const edit of keyed)
      stored.set(edit, byTarget.byOwner.get(idOfKey(source!.keyOf(edit.target!)!)) ?? []);
  }

  for (const edit of edits) {
    if (edit.done) continue;
    finishEdit(edit);
    edit.apply(stored.get(edit) ?? []);
  }
}

/** One query serves the edits of one owner and association that each name a target, and one those that do not. */
function grouped(edits: readonly Edit[]): Edit[][] {
  const split = (groups: readonly (readonly Edit[])[], keyOf: (edit: Edit) => unknown): Edit[][] =>
    groups.flatMap((group) => [...groupBy(group, keyOf).values()]);
  return split(
    split(
      split([edits], (edit) => edit.owner),
      (edit) => edit.association,
    ),
    (edit) => !edit.target,
  );
}
