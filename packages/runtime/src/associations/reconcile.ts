import { tick } from '../context/clock.js';
import { currentContext, type Context } from '../context/context.js';
import { groupBy } from '../language/group-by.js';
import { allOf, hasAnyKey, keyChunks } from '../query/conditions.js';
import { orderOf } from '../query/order.js';
import { isNew, stateOf, type Entity } from '../records/entity.js';
import { materialize, refresh } from '../records/identity.js';
import { gather } from '../records/live-models.js';
import type { Binding } from '../records/binding.js';
import { idIn, idOfKey, type Key, type KeyId } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import { editsAround, finishEdit } from './edits.js';
import { byRow, knownChildren, type Edit } from './links.js';
import { OwnerGroups } from './route.js';
import type { Through } from './through.js';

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

  for (const group of grouped(edits)) await readConcerned(context, group, known, stored);

  for (const edit of edits) {
    if (edit.done) continue;
    finishEdit(edit);
    edit.apply(stored.get(edit) ?? []);
  }
}

/** Finds the stored children that each edit concerns. `known` keeps a row one instance from group to group. */
async function readConcerned(
  context: Context,
  edits: readonly Edit[],
  known: Map<unknown, Map<KeyId, Entity>>,
  stored: Map<Edit, readonly Entity[]>,
): Promise<void> {
  const { association, owner: first, target: anyTarget } = edits[0]!;
  const via = association.inverse!;
  const source = anyTarget && (association as Through).linker!.source;
  const binding = stateOf(first).binding!.related(via.owner, context);
  const owners = [...new Set(edits.map(({ owner }) => owner))];
  const held = [
    ...edits.flatMap(({ target }) => (target ? knownChildren(target, source!) : [])),
    ...owners.flatMap((owner) => knownChildren(owner, via)),
  ];
  known.set(binding, new Map([...byRow(held), ...(known.get(binding) ?? [])]));

  const keyOf = ({ owner, target }: Edit): Key => [
    ...via.keyOf(owner)!,
    ...(target ? source!.keyOf(target)! : []),
  ];
  const groups = new OwnerGroups<Entity>(edits.map(keyOf));
  for (const keys of keyChunks(
    via.keys,
    owners.map((owner) => via.keyOf(owner)!),
  )) {
    const where = allOf([hasAnyKey(via.keys, keys), association.concerned(edits)]);
    const readAt = tick();
    const rows = await binding.select(context, {
      table: binding.table,
      where,
      order: orderOf(binding.table, undefined),
    });
    const children = preferKnown(context, binding, rows, readAt, known.get(binding)!);
    rows.forEach((row, n) => groups.add(idIn(row, [...via.keys, ...(source?.keys ?? [])])!, children[n]!));
  }
  for (const edit of edits) stored.set(edit, groups.byOwner.get(idOfKey(keyOf(edit))) ?? []);
}

/** One query serves the edits of an association that each name a target, and one those that do not. */
function grouped(edits: readonly Edit[]): Edit[][] {
  const split = (groups: readonly (readonly Edit[])[], keyOf: (edit: Edit) => unknown): Edit[][] =>
    groups.flatMap((group) => [...groupBy(group, keyOf).values()]);
  // A rollback may have made either side new again.
  const stored = edits.filter(
    ({ association, owner, target }) =>
      !isNew(owner) && association.inverse!.keyOf(owner) && !(target && isNew(target)),
  );
  return split(
    split(
      split([stored], (edit) => stateOf(edit.owner).binding),
      (edit) => edit.association,
    ),
    (edit) => !edit.target,
  );
}
