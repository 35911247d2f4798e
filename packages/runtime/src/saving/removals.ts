import type { BelongsTo } from '../associations/belongs-to.js';
import { byRow, linksIfAny, standsForRow, type ChildChanges, type Removal } from '../associations/links.js';
import { everyListThrough, isMovedElsewhere, isOutOfReach } from '../associations/lists.js';
import { restoreKeys } from '../associations/membership.js';
import { recordWrite } from '../associations/undo.js';
import type { Context } from '../context/context.js';
import { fieldChanged, hasChanges, storedId } from '../records/changes.js';
import { isDeleted, isNew, isSoftDeleted, stateOf, type Entity } from '../records/entity.js';
import { mergeRow } from '../records/refresh.js';
import { idIn } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import { showsAnothersWrite } from './claiming.js';
import { readRowsOf } from './stored-rows.js';
import { checkStaysVolatile } from './own-transaction.js';

/** A child that was added to an owner or removed from it, and is not saved so yet. */
interface Move {
  readonly owner: Entity;
  readonly via: BelongsTo;
  readonly child: Entity;
}

export type Orphan = Move & Removal;

export function hasDepartures(owner: Entity): boolean {
  return [...(linksIfAny(owner)?.childChanges?.values() ?? [])].some((changes) => changes.departed.size > 0);
}

function childChangesOf(
  owners: readonly Entity[],
): { owner: Entity; via: BelongsTo; changes: ChildChanges }[] {
  return owners.flatMap((owner) =>
    [...(linksIfAny(owner)?.childChanges ?? [])].map(([via, changes]) => ({ owner, via, changes })),
  );
}

function keyDiffers({ via, child }: Move, row: Row): boolean {
  return idIn(row, via.fields) !== idIn(stateOf(child).row!, via.fields);
}

/** The removed children that these owners' saves must deal with. One that someone else has moved or deleted is left alone. */
export async function orphansOf(
  context: Context,
  owners: readonly Entity[],
  only?: BelongsTo,
): Promise<Orphan[]> {
  const wanted = childChangesOf(owners).filter(({ via }) => (only ?? via) === via);
  const removed = wanted.flatMap(({ owner, via, changes }) =>
    [...changes.departed].flatMap(([child, removal]) =>
      removal &&
      !isNew(child) &&
      !isDeleted(child) &&
      via.slot(child)?.parent === null &&
      !isMovedElsewhere(child, via, context.transaction)
        ? { owner, via, child, ...removal }
        : [],
    ),
  );
  for (const { owner, via } of removed) checkStaysVolatile(stateOf(owner).binding!, via.owner);
  const rows = await readRowsOf(
    context,
    removed.map(({ child }) => child),
    'update',
  );
  const orphans = removed.filter((move) => {
    const row = rows.get(move.child);
    return row && !keyDiffers(move, row) && !isSoftDeleted(move.via.owner.table, row);
  });
  const ours = new Set(orphans.map(({ child }) => child));
  for (const [child, row] of rows) {
    if (!row || ours.has(child)) continue;
    restoreKeys(child);
    if (!hasChanges(child)) mergeRow(context, child, row);
  }
  for (const { child, deletes } of orphans) if (deletes) restoreKeys(child);
  return orphans;
}

/**
 * An added child whose instance already has the owner's key would not be written. But its row may have
 * lost that key since, through another instance; then the instance learns so, and the key counts as changed.
 */
export async function confirmAdded(context: Context, owners: readonly Entity[]): Promise<void> {
  const began = context.transaction?.root.startedAt ?? 0;
  const doubtful = childChangesOf(owners).flatMap(({ owner, via, changes }) =>
    [...changes.added].flatMap((child) => {
      const { binding, readAt } = stateOf(child);
      const unchanged =
        binding && !isDeleted(child) && !via.fields.some((field) => fieldChanged(child, field));
      return unchanged && readAt < Math.max(binding.history.writtenAt, began) ? { owner, via, child } : [];
    }),
  );
  const rows = await readRowsOf(
    context,
    doubtful.map(({ child }) => child),
  );
  for (const move of doubtful) {
    const [state, row] = [stateOf(move.child), rows.get(move.child)];
    if (row && !keyDiffers(move, row)) continue;
    const previous = state.row!;
    // With no row left, the write that follows reports that.
    state.row = previous.map((value, index) =>
      move.via.keys.some((field) => field.index === index) &&
      !state.type.table.primary.some((field) => field.index === index)
        ? (row?.[index] ?? null)
        : value,
    );
    recordWrite(() => void (state.row = previous));
  }
}

/** After the owner's save: it forgets the children whose leaving is now in the database. */
export function forgetSavedDepartures(context: Context, owner: Entity): void {
  for (const [via, changes] of linksIfAny(owner)?.childChanges ?? []) {
    const done = [...changes.departed].filter(
      ([child]) =>
        (isDeleted(child) || !via.fields.some((field) => fieldChanged(child, field))) &&
        !showsAnothersWrite(context, child),
    );
    if (done.length === 0) continue;
    for (const [child] of done) changes.departed.delete(child);
    recordWrite(() => restore(changes, done));
    replaceOtherInstances(
      owner,
      via,
      done.map(([child]) => child),
    );
  }
}

function restore({ departed, added }: ChildChanges, entries: readonly [Entity, Removal | undefined][]): void {
  for (const [child, removal] of entries)
    if (!departed.has(child) && !added.has(child)) departed.set(child, removal);
}

/** Outside a scope, a loaded list may hold another instance of a row that has left. */
function replaceOtherInstances(owner: Entity, via: BelongsTo, children: readonly Entity[]): void {
  const leavers = new Map([
    ...children.map((child) => [storedId(child), child] as const),
    ...byRow(children),
  ]);
  const replaced = (list: readonly Entity[]): Entity[] =>
    list.map((child) => {
      const leaver = isNew(child) ? undefined : leavers.get(storedId(child));
      return leaver && standsForRow(leaver, child) ? leaver : child;
    });
  for (const list of everyListThrough(owner, via).filter((each) => !isOutOfReach(each))) {
    const { loaded, appended } = list;
    const former = new Map(replaced(appended).map((child, n) => [child, appended[n]]));
    Object.assign(list, { loaded: replaced(loaded), appended: replaced(appended) });
    // Other tasks may append to the list meanwhile.
    recordWrite(
      () =>
        void Object.assign(list, {
          loaded,
          appended: list.appended.map((child) => former.get(child) ?? child),
        }),
    );
  }
}
