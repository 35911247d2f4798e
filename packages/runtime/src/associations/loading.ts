import { tick } from '../context/clock.js';
import { currentContext, type Context } from '../context/context.js';
import { groupBy } from '../language/group-by.js';
import type { Binding } from '../records/binding.js';
import { storedKey } from '../records/changes.js';
import { isNew, stateOf, type Entity } from '../records/entity.js';
import { rowsByKey } from '../records/find-by-key.js';
import { handOut, isCurrent, materialize } from '../records/gate.js';
import { markVersionSeen } from '../records/unseen-versions.js';
import { bindingOf, type Association } from './association.js';
import { BelongsTo } from './belongs-to.js';
import { hasEdits } from './edits.js';
import { byRow } from './links.js';
import { isMovedElsewhere } from './lists.js';
import { loadAhead } from './load-ahead.js';
import { resolveEdits } from './resolve-edits.js';
import { invalidateViews } from './revision.js';
import { dropRolledBackEdits } from './rolled-back-edits.js';
import { Through } from './through.js';
import type { ToMany } from './to-many.js';
import { unloadOnRollback } from './unloading.js';

const NOTHING: readonly Entity[] = [];

/** What a getter returns. The first call on one model of a batch loads for its neighbours too. */
export async function loadOne(association: Association, model: Entity): Promise<Entity[]> {
  const context = currentContext();
  dropRolledBackEdits(model);
  if (hasEdits(model)) await resolveEdits([model]);
  let id = association.requestId(model);
  while (id !== undefined && !association.isCurrent(context, model)) {
    const [binding, before] = [bindingOf(model, context), association.lastLoad(model)];
    const found = await loadAhead(context, model, id, {
      key: association,
      histories: association.histories(context, binding),
      idOf: (neighbour) =>
        stateOf(neighbour).deleted || association.isCurrent(context, neighbour)
          ? undefined
          : association.requestId(neighbour),
      fetch: (owners) => association.fetch(context, binding, owners),
      isUsable: (models) => association.areCurrent(context, models),
    });
    // The key may have been changed while the rows were on their way.
    const asked = id;
    id = association.requestId(model);
    if (id !== asked) continue;
    if (!isLoadedSince(context, association, model, before))
      accept(context, association, binding, [model], () => found);
    break;
  }
  if (association instanceof Through) await completeLinks(association, [model]);
  if (context.transaction) await handOutViews(context, association, [model]);
  // A transaction may have rolled back meanwhile.
  if (dropRolledBackEdits(model)) return loadOne(association, model);
  markVersionsSeen(context, association, [model]);
  if (
    association instanceof BelongsTo &&
    !isNew(model) &&
    isMovedElsewhere(model, association, context.transaction)
  ) {
    // Another transaction has given this instance its parent, so ours asks its own instance of the row.
    const [own] = await readAgain(context, [model]);
    if (!own) return [];
    if (own !== model || !isMovedElsewhere(model, association, context.transaction))
      return loadOne(association, own);
  }
  const view = association.view(model);
  if (!(association instanceof BelongsTo && view.some(hasEdits))) return view;
  // The parent may have been told to drop its children, without knowing this one.
  await resolveEdits(view);
  return association.view(model);
}

/** Loads an association for all these models at once. With `since`, what is loaded but behind that moment is read again. */
export async function loadAll(
  association: Association,
  models: readonly Entity[],
  since?: number,
): Promise<void> {
  const context = currentContext();
  models.forEach(dropRolledBackEdits);
  if (models.some(hasEdits)) await resolveEdits(models);
  for (const [binding, all] of groupBy(models, (model) => bindingOf(model, context))) {
    const histories = association.histories(context, binding);
    const needsRead = (owner: Entity): boolean =>
      !association.isCurrent(context, owner) ||
      (since !== undefined && association.isBehind(owner, since, histories));
    const ids = new Map(all.filter(needsRead).map((owner) => [owner, association.requestId(owner)]));
    const owners: Entity[] = [];
    for (const [owner, id] of ids) {
      if (id !== undefined) owners.push(owner);
      else if (!association.isLoaded(owner)) association.accept(context, owner, NOTHING);
    }
    if (owners.length === 0) continue;
    const before = owners.map((owner) => association.lastLoad(owner));
    const found = await association.fetch(context, binding, owners, since);
    const unchanged = owners.filter(
      (owner, n) =>
        association.requestId(owner) === ids.get(owner) &&
        !isLoadedSince(context, association, owner, before[n]),
    );
    accept(context, association, binding, unchanged, (owner) => found.get(ids.get(owner)!));
  }
  if (association instanceof Through) await completeLinks(association, models);
  if (context.transaction) await handOutViews(context, association, models);
  if (models.filter(dropRolledBackEdits).length > 0) return loadAll(association, models, since);
  markVersionsSeen(context, association, models);
}

/** Whether another getter has loaded it while our rows were on their way. */
function isLoadedSince(
  context: Context,
  association: Association,
  model: Entity,
  before: object | undefined,
): boolean {
  return association.lastLoad(model) !== before && association.isCurrent(context, model);
}

function accept(
  context: Context,
  association: Association,
  binding: Binding,
  owners: readonly Entity[],
  found: (owner: Entity) => readonly Entity[] | undefined,
): void {
  const undos = owners.map((owner) => association.accept(context, owner, found(owner) ?? NOTHING));
  const { transaction } = context;
  if (!transaction) return;
  const unload = (): void => {
    for (const undo of undos) undo?.();
  };
  unloadOnRollback(context, () => association.histories(context, binding), unload);
  transaction.onEnd(invalidateViews);
}

/**
 * In a transaction. A model that the program has added is in no list that was read, and one whose changes clash with its row has
 * not taken that row. Each is read by its key.
 */
async function handOutViews(
  context: Context,
  association: Association,
  owners: readonly Entity[],
): Promise<void> {
  const shown = (): Entity[] => owners.flatMap((owner) => association.view(owner));
  let models = shown();
  const unread = [...new Set(models)].filter(
    (model) => !isCurrent(context, model) && stateOf(model).type.table.primary.length > 0,
  );
  if (unread.length > 0) {
    await readAgain(context, unread);
    models = shown();
  }
  for (const model of models) handOut(context, model);
}

/** Passes models through the gate by their keys. Returns what it gives for those whose rows are there. */
async function readAgain(context: Context, models: readonly Entity[]): Promise<Entity[]> {
  const found: Entity[][] = [];
  for (const [binding, group] of groupBy(models, (model) => bindingOf(model, context))) {
    const [held, readAt] = [byRow(group), tick()];
    const rows = await rowsByKey(context, binding, binding.table.primary, [...held.values()].map(storedKey));
    found.push(
      materialize(context, binding, [...rows.values()], {
        readAt,
        held,
        prefersHeld: true,
        chosenByProgram: true,
      }),
    );
  }
  return found.flat();
}

function markVersionsSeen(context: Context, association: Association, owners: readonly Entity[]): void {
  if (!association.targets.some(({ table }) => table.version)) return;
  for (const owner of owners) for (const model of association.view(owner)) markVersionSeen(context, model);
}

/** A link that the user added may have only its target's key, and a target may have edits of its own. */
async function completeLinks(association: Through, owners: readonly Entity[]): Promise<void> {
  const source = association.linker?.source;
  if (!source) return;
  const links = owners.flatMap((owner) => association.linksOf(owner));
  const incomplete = links.filter((link) => !source.isLoaded(link));
  if (incomplete.length > 0) await loadAll(source, incomplete);
  const edited = links.flatMap((link) => source.view(link)).filter(hasEdits);
  if (edited.length > 0) await resolveEdits([], edited);
}

const countTopics = new WeakMap<ToMany, object>();

/** What `numberOfX()` returns. It loads no children unless the owner has some, or changes that the database does not know. */
export async function countOf(association: ToMany, model: Entity): Promise<number> {
  const context = currentContext();
  dropRolledBackEdits(model);
  if (hasEdits(model)) await resolveEdits([model]);
  const id = association.requestId(model);
  if (id === undefined || association.isLoaded(model) || association.hasUnsavedChanges(model))
    return (await loadOne(association, model)).length;
  if (!countTopics.has(association)) countTopics.set(association, {});
  const binding = bindingOf(model, context);
  const count = await loadAhead(context, model, id, {
    key: countTopics.get(association),
    histories: association.histories(context, binding),
    idOf: (neighbour) => (association.isLoaded(neighbour) ? undefined : association.requestId(neighbour)),
    fetch: (owners) => association.fetchCounts(context, binding, owners),
  });
  return count ?? 0;
}
