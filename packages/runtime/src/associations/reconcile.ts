import { currentContext, type Context } from '../context/context.js';
import { groupBy } from '../language/group-by.js';
import { isNew, stateOf, type Entity } from '../records/entity.js';
import { idIn, idOfKey, type Key, type KeyId } from '../tables/keys.js';
import { editsAround, finishEdit } from './edits.js';
import { byRow, knownChildren, type Edit } from './links.js';
import { OwnerGroups } from './owner-groups.js';
import { storedChildren } from './stored-children.js';
import type { Through } from './through.js';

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
  const children = await storedChildren(
    context,
    binding,
    via,
    owners,
    association.concerned(edits),
    known.get(binding)!,
  );
  for (const [child, row] of children) groups.add(idIn(row, [...via.keys, ...(source?.keys ?? [])])!, child);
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
