import type { BelongsTo } from '../associations/belongs-to.js';
import { byRow, linksIfAny, settled, speaksFor, type Family, type Removal } from '../associations/links.js';
import { restoreKeys } from '../associations/membership.js';
import { tick } from '../context/clock.js';
import type { Context } from '../context/context.js';
import type { ValidationIssue } from '../errors/errors.js';
import { fieldChanged, storedId } from '../records/changes.js';
import { isDeleted, isNew, stateOf, type Entity } from '../records/entity.js';
import { rowsByKey } from '../records/find-by-key.js';
import { adoptRow } from '../records/identity.js';
import { idIn, keyIn } from '../tables/keys.js';
import { checkCrossing } from './unit.js';

/** What an owner's save must do about the children that were removed from it. */
export interface Removals {
  readonly toDelete: Entity[];
  readonly toSetFree: [child: Entity, association: string][];
  readonly issues: ValidationIssue[];
}

export function hasDepartures(owner: Entity): boolean {
  return [...(linksIfAny(owner)?.families?.values() ?? [])].some((family) => family.gone.size > 0);
}

export async function removalsOf(context: Context, owner: Entity): Promise<Removals> {
  const removals: Removals = { toDelete: [], toSetFree: [], issues: [] };
  for (const [via, { gone }] of linksIfAny(owner)?.families ?? []) {
    const orphans = [...gone].filter(
      ([child, removal]) => removal && !isNew(child) && !isDeleted(child) && via.slot(child)?.parent === null,
    );
    if (orphans.length === 0) continue;
    checkCrossing(stateOf(owner).binding!, via.owner);
    const ours = await unmoved(
      context,
      via,
      orphans.map(([child]) => child),
    );
    for (const [child, removal] of orphans.filter(([each]) => ours.has(each))) {
      const { association, deletes } = removal!;
      if (deletes) removals.toDelete.push(child);
      else if (via.nullableFields.length > 0) removals.toSetFree.push([child, association]);
      else {
        const message = `${association} cannot lose a ${via.owner.name}, whose ${via.keys[0]!.name} is required: move it, delete it, or declare dependents: 'delete'`;
        removals.issues.push({ field: association, message });
      }
    }
  }
  for (const child of removals.toDelete) restoreKeys(child);
  return removals;
}

/** The children whose rows still have the key that they were read with. Someone else has moved the others. */
async function unmoved(context: Context, via: BelongsTo, children: readonly Entity[]): Promise<Set<Entity>> {
  const binding = stateOf(children[0]!).binding!;
  const { primary } = binding.table;
  const readAt = tick();
  const rows = await rowsByKey(
    context,
    binding,
    primary,
    children.map((child) => keyIn(stateOf(child).row!, primary)!),
  );
  const ours = new Set<Entity>();
  for (const child of children) {
    const row = rows.get(storedId(child)!);
    if (!row) continue;
    if (idIn(row, via.fields) === idIn(stateOf(child).row!, via.fields)) ours.add(child);
    else {
      restoreKeys(child);
      if (!binding.table.fields.some((field) => fieldChanged(child, field))) adoptRow(context, child, row);
      stateOf(child).readAt = readAt;
    }
  }
  return ours;
}

/** After the owner's save: it forgets the children whose leaving is now in the database. */
export function settleDepartures(owner: Entity): void {
  for (const [via, family] of linksIfAny(owner)?.families ?? []) {
    const done = [...family.gone].filter(
      ([child]) => isDeleted(child) || !via.fields.some((field) => fieldChanged(child, field)),
    );
    if (done.length === 0) continue;
    for (const [child] of done) family.gone.delete(child);
    settled(() => restore(family, done));
    replaceTwins(
      owner,
      via,
      done.map(([child]) => child),
    );
  }
}

function restore({ gone, added }: Family, entries: readonly [Entity, Removal | undefined][]): void {
  for (const [child, removal] of entries) if (!gone.has(child) && !added.has(child)) gone.set(child, removal);
}

/** Outside a scope, a loaded list may hold another instance of a row that has left. */
function replaceTwins(owner: Entity, via: BelongsTo, children: readonly Entity[]): void {
  const leavers = new Map([
    ...children.map((child) => [storedId(child), child] as const),
    ...byRow(children),
  ]);
  const replaced = (list: readonly Entity[]): Entity[] =>
    list.map((child) => {
      const leaver = isNew(child) ? undefined : leavers.get(storedId(child));
      return leaver && speaksFor(leaver, child) ? leaver : child;
    });
  for (const [association, list] of linksIfAny(owner)!.lists) {
    if (association.inverse !== via) continue;
    const { loaded, appended } = list;
    Object.assign(list, { loaded: replaced(loaded), appended: replaced(appended) });
    settled(() => void Object.assign(list, { loaded, appended }));
  }
}
