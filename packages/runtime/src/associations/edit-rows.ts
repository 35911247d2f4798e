import { currentContext, onPrimary, type Context } from '../context/context.js';
import { EarlyRead } from '../context/early-reads.js';
import { groupBy } from '../language/group-by.js';
import type { Binding } from '../records/binding.js';
import { isNew, stateOf } from '../records/entity.js';
import { idIn, idOfKey, type Key, type KeyId } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import type { Edit } from './edits.js';
import { OwnerGroups } from './owner-groups.js';
import { childRows } from './stored-children.js';

let latest: { readonly read: EarlyRead; readonly edits: Edit[] } | undefined;

/** Finds out which rows an edit concerns, before a later write can add to them. The edits of one tick share a query. */
export function readRowsEarly(edit: Edit): void {
  const [context, { binding }] = [currentContext(), stateOf(edit.owner)];
  if (!binding) return;
  const { source } = binding;
  if (!latest?.read.isWaiting(context, source)) {
    const edits: Edit[] = [];
    const read = new EarlyRead(context, source, async (reader) => {
      if (latest?.read === read) latest = undefined;
      // A getter or a save that follows at once reads them anyway.
      const unread = edits.filter(({ state, rows }) => state === 'open' && !rows);
      for (const group of queryGroups(unread)) await readEditRows(onPrimary(reader), group);
    });
    latest = { read, edits };
  }
  latest.edits.push(edit);
  for (const history of edit.association.histories(context, binding)) latest.read.histories.add(history);
}

export type EditGroup = readonly [Edit, ...Edit[]];

/** One query serves the edits of an association that each name a target, and one those that do not. */
export function queryGroups(edits: readonly Edit[]): EditGroup[] {
  // A rollback may have made either side new again.
  const stored = edits.filter(
    ({ association, owner, target }) =>
      !isNew(owner) && association.inverse?.keyOf(owner) && !(target && isNew(target)),
  );
  const keys = [
    (edit: Edit): unknown => stateOf(edit.owner).binding,
    (edit: Edit): unknown => edit.association,
    (edit: Edit): unknown => !edit.target,
  ];
  return keys.reduce<Edit[][]>(
    (groups, keyOf) => groups.flatMap((group) => [...groupBy(group, keyOf).values()]),
    [stored],
  ) as unknown as EditGroup[];
}

/** Where the rows of a group's children are. */
export function bindingOfChildren(context: Context, [{ association, owner }]: EditGroup): Binding {
  return stateOf(owner).binding!.related(association.inverse!.owner, context);
}

/** The rows that each edit concerns and that are there now. The first read of an edit fixes which it concerns. */
export async function readEditRows(context: Context, edits: EditGroup): Promise<Map<Edit, Row[]>> {
  const [{ association, target: anyTarget }] = edits;
  const [via, source] = [association.inverse!, anyTarget && association.linker?.source];
  const binding = bindingOfChildren(context, edits);
  const keyOf = ({ owner, target }: Edit): Key => [
    ...via.keyOf(owner)!,
    ...((target && source?.keyOf(target)) ?? []),
  ];
  const keys = new Map(edits.map((edit) => [edit, keyOf(edit)]));
  const groups = new OwnerGroups<Row>([...keys.values()]);
  const owners = [...new Set(edits.map(({ owner }) => owner))];
  for (const row of await childRows(context, binding, via, owners, association.rowsToEdit(edits)))
    groups.add(idIn(row, [...via.keys, ...(source?.keys ?? [])])!, row);

  const idOf = (row: Row): KeyId => idIn(row, binding.table.primary)!;
  return new Map<Edit, Row[]>(
    [...keys].map(([edit, key]) => {
      const rows = groups.byOwner.get(idOfKey(key)) ?? [];
      // A link is wanted once, whenever the other was made.
      if (edit.kind === 'link') return [edit, rows];
      const concerned = (edit.rows ??= new Set(rows.map(idOf)));
      return [edit, rows.filter((row) => concerned.has(idOf(row)))];
    }),
  );
}
