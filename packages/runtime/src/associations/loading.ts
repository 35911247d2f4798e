import { currentContext, type Context } from '../context/context.js';
import { groupBy } from '../language/group-by.js';
import { isAbandoned, noteFound } from '../records/abandoned.js';
import type { Binding } from '../records/binding.js';
import { stateOf, type Entity } from '../records/entity.js';
import { bindingOf, type Association } from './association.js';
import { BelongsTo } from './belongs-to.js';
import { hasEdits } from './edits.js';
import { revise, settled } from './links.js';
import { loadAhead } from './load-ahead.js';
import { reconcile } from './reconcile.js';
import { Through } from './through.js';
import type { ToMany } from './to-many.js';

const NOTHING: readonly Entity[] = [];

/** What a getter answers. The first call on one model of a batch loads for its neighbours too. */
export async function loadOne(association: Association, model: Entity): Promise<Entity[]> {
  const context = currentContext();
  if (hasEdits(model)) await reconcile([model]);
  if (context.transaction && association instanceof BelongsTo && association.view(model).some(isAbandoned))
    association.unload(model);
  // The key may be changed while the rows are on their way.
  for (
    let id = association.requestId(model);
    !association.isLoaded(model);
    id = association.requestId(model)
  ) {
    if (id === undefined) break;
    const binding = bindingOf(model, context);
    const found = await loadAhead(context, model, id, {
      key: association,
      histories: association.histories(context, binding),
      idOf: (neighbour) =>
        association.isLoaded(neighbour) || stateOf(neighbour).deleted
          ? undefined
          : association.requestId(neighbour),
      fetch: (owners) => association.fetch(context, binding, owners),
    });
    if (association.requestId(model) === id) accept(context, association, binding, [model], () => found);
  }
  if (association instanceof Through) await completeLinks(association, [model]);
  const view = association.view(model);
  if (context.transaction) for (const each of view) noteFound(context, each);
  if (!(association instanceof BelongsTo && view.some(hasEdits))) return view;
  // The parent may have been told to drop its children, without knowing this one.
  await reconcile(view);
  return association.view(model);
}

/** Loads an association for all these models at once. With `since`, what is loaded but behind that moment is read again. */
export async function loadAll(
  association: Association,
  models: readonly Entity[],
  since?: number,
): Promise<void> {
  const context = currentContext();
  if (models.some(hasEdits)) await reconcile(models);
  const unloaded = models.filter((model) => !association.isLoaded(model));
  for (const model of unloaded)
    if (association.requestId(model) === undefined) association.accept(model, NOTHING);
  const behind = new Set(
    since === undefined || unloaded.length === models.length
      ? []
      : behindOf(context, association, models, since),
  );
  const asking = [...unloaded.filter((model) => !association.isLoaded(model)), ...behind];
  for (const [binding, owners] of groupBy(asking, (model) => bindingOf(model, context))) {
    const ids = new Map(owners.map((owner) => [owner, association.requestId(owner)!]));
    const found = await association.fetch(context, binding, owners);
    const unchanged = owners.filter((owner) => association.requestId(owner) === ids.get(owner));
    // Only now, so that the property never finds it unloaded.
    for (const owner of behind.size > 0 ? unchanged : NOTHING) {
      if (!behind.has(owner) || !association.isLoaded(owner)) continue;
      settled(association.keep(owner));
      association.unload(owner);
    }
    accept(context, association, binding, unchanged, (owner) => found.get(ids.get(owner)!));
  }
  if (association instanceof Through) await completeLinks(association, models);
}

function behindOf(
  context: Context,
  association: Association,
  models: readonly Entity[],
  since: number,
): Entity[] {
  const loaded = models.filter(
    (model) => association.isLoaded(model) && association.requestId(model) !== undefined,
  );
  return [...groupBy(loaded, (model) => bindingOf(model, context))].flatMap(([binding, owners]) => {
    const histories = association.histories(context, binding);
    return owners.filter((owner) => association.isBehind(owner, since, histories));
  });
}

function accept(
  context: Context,
  association: Association,
  binding: Binding,
  owners: readonly Entity[],
  found: (owner: Entity) => readonly Entity[] | undefined,
): void {
  const takers = owners.filter((owner) => !association.isLoaded(owner));
  for (const owner of takers) association.accept(owner, found(owner) ?? NOTHING);
  const { transaction } = context;
  const unload = (): void => {
    for (const owner of takers) association.unload(owner);
    revise();
  };
  // A rollback takes away the rows that the transaction wrote, and a retry must not meet this attempt's instances.
  if (transaction && association.histories(context, binding).some((history) => transaction.writerOf(history)))
    transaction.onRollback(unload);
  else transaction?.onRetry(unload);
}

/** A link that the user added may have only its target's key, and a target may have edits of its own. */
async function completeLinks(association: Through, owners: readonly Entity[]): Promise<void> {
  const source = association.linker?.source;
  if (!source) return;
  const links = owners.flatMap((owner) => association.linksOf(owner));
  const incomplete = links.filter((link) => !source.isLoaded(link));
  if (incomplete.length > 0) await loadAll(source, incomplete);
  const edited = links.flatMap((link) => source.view(link)).filter(hasEdits);
  if (edited.length > 0) await reconcile(edited);
}

const countTopics = new WeakMap<ToMany, object>();

/** What `numberOfX()` answers. It loads no children unless the owner has changes that the database does not know. */
export async function countOf(association: ToMany, model: Entity): Promise<number> {
  const context = currentContext();
  if (hasEdits(model)) await reconcile([model]);
  const id = association.requestId(model);
  if (id === undefined || association.isLoaded(model) || association.hasUnsavedChanges(model))
    return (await loadOne(association, model)).length;
  if (!countTopics.has(association)) countTopics.set(association, {});
  const binding = stateOf(model).binding!;
  const count = await loadAhead(context, model, id, {
    key: countTopics.get(association),
    histories: association.histories(context, binding),
    idOf: (neighbour) => (association.isLoaded(neighbour) ? undefined : association.requestId(neighbour)),
    fetch: (owners) => association.fetchCounts(context, binding, owners),
  });
  return count ?? 0;
}
