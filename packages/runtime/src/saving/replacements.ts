import type { BelongsTo } from '../associations/belongs-to.js';
import type { HasMany } from '../associations/has-many.js';
import { byRow, parentsOf } from '../associations/links.js';
import { knownChildren } from '../associations/lists.js';
import { detach } from '../associations/membership.js';
import { lockChildren } from '../associations/stored-children.js';
import { recordWrite } from '../associations/undo.js';
import type { Context } from '../context/context.js';
import { groupBy } from '../language/group-by.js';
import { storedId } from '../records/changes.js';
import { isNew, stateOf, type Entity } from '../records/entity.js';
import { idIn, idOfKey } from '../tables/keys.js';
import { OwnerGroups } from '../associations/owner-groups.js';
import { withoutKey } from './delete-run.js';
import { readRowsOf, keyConditions } from './stored-rows.js';

// A hasOne has one child. One that is set replaces whichever child is there at the save, though that came later.

/** A child that is to become its parent's only one. */
export interface Replacement {
  readonly child: Entity;
  readonly parent: Entity;
  readonly association: HasMany;
}

/** A child that has been given another parent, and whose row still holds the place of a replacement. */
export interface Occupant {
  readonly model: Entity;
  readonly via: BelongsTo;
  readonly of: Replacement;
}

export function replacementsBy(child: Entity): Replacement[] {
  return parentsOf(child).flatMap((slot) => {
    const { via, parent, replaces: association } = slot;
    const isPending =
      association && parent && !isNew(parent) && via.slot(child) === slot && via.isPending(child);
    return isPending ? { child, parent, association } : [];
  });
}

/**
 * Locks the parents, so that two replacements take turns, and removes the children that they have now.
 * Returns those that are leaving by themselves. `others` are models of the same save.
 */
export async function removePredecessors(
  context: Context,
  replacements: readonly Replacement[],
  others: Iterable<Entity>,
): Promise<Occupant[]> {
  const occupants: Occupant[] = [];
  await readRowsOf(context, [...new Set(replacements.map(({ parent }) => parent))], 'no key update');
  const saved = [...others, ...replacements.map(({ child }) => child)];
  for (const [association, alike] of groupBy(replacements, (each) => each.association)) {
    const { inverse: via, target } = association;
    for (const [owners, group] of groupBy(alike, ({ parent }) => stateOf(parent).binding!)) {
      const binding = owners.related(target, context);
      const parents = [...new Set(group.map(({ parent }) => parent))];
      const held = [...parents.flatMap((parent) => knownChildren(parent, via)), ...saved];
      const known = byRow(held.filter((model) => stateOf(model).binding === binding));
      const children = new OwnerGroups<Entity>(parents.flatMap((parent) => [via.keyOf(parent) ?? []]));
      for (const [child, row] of await lockChildren(
        context,
        binding,
        via,
        parents,
        association.rowsToEdit(),
        known,
      ))
        children.add(idIn(row, via.keys)!, child);

      for (const replacement of group) {
        const { child, parent } = replacement;
        for (const model of children.byOwner.get(idOfKey(via.keyOf(parent) ?? [])) ?? []) {
          if (storedId(model) === storedId(child)) continue;
          if (via.belongs(model, parent)) detach(via, model, parent, association.removal);
          else if (via.unique && (via.slot(model)?.parent || via.requestId(model) !== undefined))
            occupants.push({ model, via, of: replacement });
        }
      }
    }
  }
  return occupants;
}

/** For two children that each want the other's unique key: one's row goes without it until that child is written. */
export async function vacate(context: Context, { model, via }: Occupant): Promise<void> {
  const state = stateOf(model);
  const [cells, previous, binding] = [withoutKey(via), state.row!, state.binding!];
  for (const where of keyConditions([model]))
    await binding.write(context, false, (store) => store.update(binding.table, where, cells));
  state.row = previous.map((value, n) => (cells[n] === null ? null : value));
  recordWrite(() => void (state.row = previous));
}
