import { tick } from '../context/clock.js';
import { openScope, type Context } from '../context/context.js';
import { explicitRoot, type Transaction } from '../context/transaction.js';
import { idIn, type KeyId } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import { abandon, isAbandoned, successorOf } from './abandoning.js';
import { watchChanges } from './rollback-watch.js';
import { choose, isAvailable } from './availability.js';
import type { Binding } from './binding.js';
import { hasChanges, storedId } from './changes.js';
import { isNew, stateOf, type Entity } from './entity.js';
import { noteOtherUser, watchForHooks } from './hook-changes.js';
import {
  copiesIfAny,
  copiesOf,
  identityMap,
  isRemovedSince,
  lookUp,
  type IdentityMap,
} from './identity-map.js';
import { instantiate } from './instantiate.js';
import { asOf, type Read } from './read.js';
import { refresh } from './refresh.js';
import { linkSiblings } from './siblings.js';
import { markVersionSeen } from './unseen-versions.js';

// Every model that a finder, a getter, an include or a save gets passes here. A row that was just read goes through
// `materialize`. An instance that is at hand goes through `handOut`, if `isCurrent` allows; else its row is read.

/** Whether an instance that is at hand may be handed out with no new read. */
export function isCurrent({ transaction }: Context, model: Entity): boolean {
  const { row, readAt, binding, ownershipIfAny: ownership } = stateOf(model);
  if (!row || (!transaction && !ownership)) return true;
  const root = transaction?.root;
  if (isAbandoned(model, root) || (root && readAt < binding!.history.staleAt)) return false;
  // What another task has read does not count: the database must see the read, to isolate it.
  if (root && !root.implicit) return ownership?.isReadBy(root) === true;
  if (root && readAt < root.startedAt) return false;
  return ownership?.isCopy ? root !== undefined && ownership.owner === root : ownership?.state !== 'outdated';
}

/** Gives the context an instance to work on. What changes in it from now on counts as its transaction's doing. */
export function handOut(context: Context, model: Entity): void {
  const { transaction } = context;
  noteOtherUser(transaction, model);
  const isOurs = acquire(transaction, model);
  // A stream's models are in no scope, and must not be kept until the transaction ends.
  if (!transaction?.isOpen || !(transaction.implicit || openScope(context))) return;
  if (!isNew(model)) transaction.attempt?.touch(model);
  if (transaction.implicit) watchForHooks(context, model, 'held');
  else if (isOurs) watchChanges(transaction, model);
}

/** Makes an explicit transaction the instance's owner, unless another is. Returns whether it now is. */
export function acquire(transaction: Transaction | undefined, model: Entity): boolean {
  const [state, root] = [stateOf(model), explicitRoot(transaction)];
  const owner = state.ownershipIfAny?.owner;
  if (owner && owner !== transaction?.root) state.ownership.endExclusiveUse();
  if (owner || !root?.isOpen) return owner !== undefined && owner === root;
  state.ownership.acquire(root, isNew(model) ? state.readAt > root.startedAt : !hasChanges(model));
  return true;
}

/** The transaction's own instance of this one's row, where the gate has given it another. */
export function counterpart(context: Context, model: Entity): Entity {
  const root = explicitRoot(context.transaction);
  const id = root && storedId(model);
  if (id === undefined) return model;
  const { binding, ownership } = stateOf(model);
  if (ownership.state === 'owned' && ownership.owner === root) return model;
  const other = lookUp(context, binding!, id);
  const theirs = other && stateOf(other).ownership;
  return other && theirs?.owner === root && (theirs?.isCopy || ownership.state !== 'shared') ? other : model;
}

/** The instance of a row, if the scope has one that needs no new read. The caller hands it out. */
export function cached(context: Context, binding: Binding, id: KeyId): Entity | undefined {
  const model = lookUp(context, binding, id);
  if (!model || !isCurrent(context, model)) return undefined;
  const { readAt, ownershipIfAny: ownership } = stateOf(model);
  const root = context.transaction?.root;
  // The row of another transaction's write may not exist for us.
  if (readAt < binding.history.staleAt || (ownership?.writer ?? root) !== root) return undefined;
  return model;
}

/** Turns rows into models: an instance that exists already where one may be used, and a new one where not. */
export function materialize(context: Context, binding: Binding, rows: readonly Row[], read: Read): Entity[] {
  const { transaction } = context;
  const map = identityMap(context, binding);
  if (!map && !transaction && !read.held) return rows.map((row) => instantiate(binding, row, read.readAt));

  let made: Entity[] | undefined;
  return rows.map((row) => {
    const id = idIn(row, binding.table.primary);
    const listed =
      id === undefined || !map ? undefined : (copiesIfAny(transaction, map)?.get(id) ?? map.get(id));
    const held = id === undefined ? undefined : read.held?.get(id);
    const successor = read.chosenByProgram ? undefined : (successorOf(held) ?? successorOf(listed));
    const existing = (listed || held) && choose(transaction, listed, successor ?? held, row, read);
    const model = existing ?? instantiate(binding, row, read.readAt);

    if (held && held !== model) linkSiblings(held, model);
    if (listed && listed !== model) linkSiblings(listed, model);
    if (map && id !== undefined && model !== listed) place(transaction, map, id, model, row, read);
    if (existing) refreshAndHandOut(context, existing, row, read);
    else if (transaction && (map || transaction.implicit))
      handOutNew(context, transaction, model, read, (made ??= trackNew(context, binding, read)));
    else if (transaction) acquireAsRead(context, model, read);
    return model;
  });
}

/** `materialize`, for rows read straight from their table, so that no two have one key. */
export function materializeDistinct(
  context: Context,
  binding: Binding,
  rows: readonly Row[],
  read: Read,
): Entity[] {
  const [scope, { table }] = [openScope(context), binding];
  const plain = !context.transaction && !read.held && !table.looseKey && !table.definition.readOnly;
  if (rows.length < 2 || !plain || !scope?.isBlank(binding)) return materialize(context, binding, rows, read);
  const models = rows.map((row) => instantiate(binding, row, read.readAt));
  scope.defer(binding, (map) =>
    rows.forEach((row, n) => {
      const id = idIn(row, table.primary);
      if (id !== undefined) map.set(id, models[n]!);
    }),
  );
  return models;
}

/** A model for a row of a stream. It joins no map, which would then hold the whole table. */
export function materializeUncached(context: Context, binding: Binding, row: Row, read: Read): Entity {
  const id = idIn(row, binding.table.primary);
  return id !== undefined && lookUp(context, binding, id)
    ? materialize(context, binding, [row], read)[0]!
    : instantiate(binding, row, read.readAt);
}

/** Gives an instance the row's place in the scope's map if that is free, and else makes it the transaction's copy if one is needed. */
function place(
  transaction: Transaction | undefined,
  map: IdentityMap,
  id: KeyId,
  model: Entity,
  row: Row,
  read: Read,
): void {
  const root = transaction?.root;
  if (isAbandoned(model, root)) return;
  const copy = copiesIfAny(transaction, map)?.get(id);
  const listed = copy ?? map.get(id);
  const isVacant = !listed || isAbandoned(listed, root);
  if (isVacant && !copy && !isRemovedSince(map, id, asOf(root, read), transaction)) {
    putInMap(map, id, model, false);
    if (listed) transaction?.onRetry(() => map.set(id, listed));
  } else if (transaction && (isVacant || !isAvailable(transaction, listed, row, read)))
    putInMap(copiesOf(transaction, map), id, model, true);
}

function putInMap(map: IdentityMap, id: KeyId, model: Entity, isCopy: boolean): void {
  map.set(id, model);
  if (isCopy || stateOf(model).ownershipIfAny) stateOf(model).ownership.isCopy = isCopy;
}

function refreshAndHandOut(context: Context, model: Entity, row: Row, read: Read): void {
  const refreshed = refresh(context, model, row, read);
  if (read.forLater) acquire(context.transaction, model);
  else handOut(context, model);
  if (refreshed) noteRead(context, model, read);
  if (!read.lenient) markVersionSeen(context, model);
}

/** Records that the instance has the row of this read. */
export function noteRead({ transaction }: Context, model: Entity, read: Read): void {
  const state = stateOf(model);
  state.readAt = read.locked ? tick() : Math.max(state.readAt, read.readAt);
  const ownership = transaction ? state.ownership : state.ownershipIfAny;
  ownership?.markCurrent(asOf(transaction?.root, read));
  if (!transaction) return;
  if (read.locked) ownership?.markLocked(transaction, 'locked');
  ownership?.markRead(transaction);
}

function acquireAsRead(context: Context, model: Entity, read: Read): void {
  acquire(context.transaction, model);
  noteRead(context, model, read);
}

function handOutNew(
  context: Context,
  transaction: Transaction,
  model: Entity,
  read: Read,
  made: Entity[],
): void {
  const { ownership } = stateOf(model);
  if (!transaction.root.implicit || ownership.isCopy) ownership.acquire(transaction, true);
  noteRead(context, model, read);
  made.push(model);
  if (read.forLater) return;
  if (transaction.implicit) watchForHooks(context, model, 'private');
  else watchChanges(transaction, model);
}

/** Returns a list for the instances that a transaction makes of one read. They last as long as their rows are sure to. */
function trackNew(context: Context, binding: Binding, read: Read): Entity[] {
  const made: Entity[] = [];
  const { transaction } = context;
  const map = identityMap(context, binding);
  const evict = (): void => {
    for (const model of made) {
      const id = storedId(model);
      for (const each of map ? [map, copiesIfAny(transaction, map)] : [])
        if (id !== undefined && each?.get(id) === model) each.delete(id);
      stateOf(model).ownership.markOutdated();
    }
  };
  // Its rows may be the work of a transaction around this one, and then last as long as that.
  transaction?.writerOf(binding.history)?.onRollback(evict);
  if (read.forLater || !transaction?.attempt) return made;
  transaction.root.onEnd((outcome) => {
    if (outcome !== 'retrying') return;
    evict();
    for (const model of made) abandon(model);
  });
  return made;
}
