import { tick } from '../context/clock.js';
import { currentContext, type Context } from '../context/context.js';
import type { Binding } from '../records/binding.js';
import type { Entity } from '../records/entity.js';
import type { KeyId } from '../tables/keys.js';
import { bindingOfChildren, queryGroups, readEditRows, type EditGroup } from './edit-rows.js';
import { editsAround, finishEdit, type Edit } from './edits.js';
import { byRow } from './links.js';
import { knownChildren } from './lists.js';
import { modelsPreferring } from './stored-children.js';
import { editingFrom } from './undo.js';

/**
 * Reads the rows that the models' edits concern, and turns the edits into changes to those children. It writes
 * nothing. Of `parents`, only the edits that were made on them count.
 */
export async function resolveEdits(models: Iterable<Entity>, parents: Iterable<Entity> = []): Promise<void> {
  const context = currentContext();
  const edits = editsAround(models, parents);
  const known = new Map<Binding, Map<KeyId, Entity>>();
  const children = new Map<Edit, readonly Entity[]>();
  for (const edit of edits) edit.state = 'resolving';
  try {
    for (const group of queryGroups(edits)) await readChildren(context, group, known, children);
    for (const edit of edits) {
      if (edit.state === 'closed') continue;
      editingFrom(edit.origin, () => {
        finishEdit(edit);
        edit.association.applyEdit(edit, children.get(edit) ?? []);
      });
    }
  } finally {
    for (const edit of edits) if (edit.state === 'resolving') edit.state = 'open';
  }
}

/** Finds the stored children that each edit concerns. `known` keeps a row one instance from group to group. */
async function readChildren(
  context: Context,
  edits: EditGroup,
  known: Map<Binding, Map<KeyId, Entity>>,
  children: Map<Edit, readonly Entity[]>,
): Promise<void> {
  const [{ association }] = edits;
  const [binding, readAt] = [bindingOfChildren(context, edits), tick()];
  const rows = await readEditRows(context, edits);
  const [via, source] = [association.inverse, association.linker?.source];
  const held = [
    ...[...new Set(edits.map(({ target }) => target))].flatMap((target) =>
      target && source ? knownChildren(target, source) : [],
    ),
    ...[...new Set(edits.map(({ owner }) => owner))].flatMap((owner) =>
      via ? knownChildren(owner, via) : [],
    ),
  ];
  const instances = new Map([...byRow(held), ...(known.get(binding) ?? [])]);
  known.set(binding, instances);
  const distinct = [...new Set([...rows.values()].flat())];
  const models = modelsPreferring(context, binding, distinct, readAt, instances);
  const modelOf = new Map(distinct.map((row, n) => [row, models[n]]));
  for (const [edit, own] of rows)
    children.set(
      edit,
      own.flatMap((row) => modelOf.get(row) ?? []),
    );
}
