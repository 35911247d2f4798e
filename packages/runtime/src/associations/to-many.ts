import { tick, type TableHistory } from '../context/clock.js';
import { currentContext, type Context } from '../context/context.js';
import { kindOf } from '../errors/wording.js';
import { groupBy } from '../language/group-by.js';
import { allOf, anyOf, hasAnyKey, negate, TRUE } from '../query/conditions.js';
import type { Subject, Way } from '../query/subject.js';
import { orderOf } from '../query/order.js';
import type { Condition } from '../query/query.js';
import { isLeftAsAbandoned } from '../records/abandoning.js';
import type { Binding } from '../records/binding.js';
import { currentKey, fieldChanged, storedId } from '../records/changes.js';
import { isDeleted, stateOf, valuesOf, type Entity } from '../records/entity.js';
import { isCurrent } from '../records/gate.js';
import type { Read } from '../records/read.js';
import { batchAndTrack } from '../records/live-models.js';
import type { ModelType } from '../records/model-type.js';
import type { Selection } from '../tables/definition.js';
import { idOfKey, keyIn, type Key, type KeyId } from '../tables/keys.js';
import { Association, type Registry } from './association.js';
import type { BelongsTo } from './belongs-to.js';
import type { Edit } from './edits.js';
import { noteHeldOwner } from './held-owners.js';
import type { Linker } from './linker.js';
import { byRow, childChangesIfAny, parentsOf, standsForRow, type ParentSlot } from './links.js';
import { childrenIn, isMovedElsewhere, listOf, putList } from './lists.js';
import { existsAlong, joinsAlong } from './paths.js';
import { invalidateViews } from './revision.js';
import { Route, type Reached } from './route.js';
import { ScopeFilter } from './scope-filter.js';
import type { Undo } from './undo.js';

/** What hasMany, hasOne and through share: a list for each owner, loaded along a route. */
export abstract class ToMany extends Association {
  readonly target: ModelType;
  readonly selection: Selection;
  readonly scope: ScopeFilter;
  #route: Route | undefined;

  constructor(registry: Registry, owner: ModelType, name: string, model: string, selection: Selection) {
    super(registry, owner, name);
    this.target = owner.sibling(model);
    this.selection = selection;
    this.scope = new ScopeFilter(this.target.table, selection.scope);
  }

  /** The key by which the models in its list point at the owner; undefined when it only reads. */
  abstract get inverse(): BelongsTo | undefined;
  abstract add(owner: Entity, model: unknown): void;
  abstract remove(owner: Entity, model: unknown): void;
  /** The stored children that these edits concern. */
  abstract rowsToEdit(edits: readonly Edit[]): Condition;
  /** Turns an edit into changes to the stored children that it concerns. */
  abstract applyEdit(edit: Edit, stored: readonly Entity[]): void;
  /** The models that go in the list, from the rows that were read for each owner. */
  protected abstract listItemsFrom(
    context: Context,
    binding: Binding,
    reached: readonly Reached[],
    read: Read,
  ): Entity[];

  /** What adds and removes its link models, where it has any. */
  abstract get linker(): Linker | undefined;

  get targets(): readonly ModelType[] {
    return [this.target];
  }

  get route(): Route {
    const { order, limit, unique = false } = this.selection;
    return (this.#route ??= new Route(this.steps(), {
      order: orderOf(this.registry(this.target), order),
      limit,
      unique,
    }));
  }

  lastLoad(owner: Entity): object | undefined {
    return listOf(owner, this);
  }

  isCurrent(context: Context, owner: Entity): boolean {
    const [list, root] = [listOf(owner, this), context.transaction?.root];
    if (!list || (root ? list.readBy !== root || list.isRolledBack : list.readBy?.isOpen)) return false;
    const changes = this.inverse && childChangesIfAny(owner, this.inverse);
    // What the owner itself has added or removed is pending here, whichever instance that is.
    const isUsable = (child: Entity): boolean =>
      this.isCurrentMember(context, child) ||
      stateOf(child).deleted ||
      (!root && (changes?.departed.get(child) !== undefined || changes?.added.has(child) === true));
    return list.loaded.every(isUsable) && list.appended.every(isUsable);
  }

  override areCurrent(context: Context, fetched: readonly Entity[]): boolean {
    return fetched.every((child) => this.isCurrentMember(context, child));
  }

  protected isCurrentMember(context: Context, child: Entity): boolean {
    return isCurrent(context, child);
  }

  /** Whether the database alone cannot answer for this owner. */
  hasUnsavedChanges(owner: Entity): boolean {
    const changes = this.inverse && childChangesIfAny(owner, this.inverse);
    return changes !== undefined && changes.added.size + changes.departed.size > 0;
  }

  requestId(owner: Entity): KeyId | undefined {
    const key = this.keyOf(owner);
    return key && idOfKey(key);
  }

  async fetch(
    context: Context,
    binding: Binding,
    owners: readonly Entity[],
  ): Promise<Map<KeyId, readonly Entity[]>> {
    const readAt = tick();
    const rows = await this.route.rows(
      context,
      binding,
      owners.map((owner) => this.keyOf(owner)!),
    );
    const held = byRow(owners.flatMap((owner) => childrenIn(listOf(owner, this))));
    const read = { readAt, lenient: true, forLater: true, held: held.size > 0 ? held : undefined };
    const found = new Map<KeyId, readonly Entity[]>();
    // Children are neighbours only within their owners' batch, or one model would keep a whole result alive.
    for (const neighbours of groupBy(owners, (owner) => stateOf(owner).batch).values()) {
      const ids = [...new Set(neighbours.map((owner) => this.requestId(owner)!))].filter(
        (id) => !found.has(id),
      );
      const reached: Reached[] = [];
      for (const id of ids) for (const each of rows.get(id) ?? []) reached.push(each);
      const models = this.listItemsFrom(context, binding, reached, read);
      batchAndTrack(context, models);
      let start = 0;
      for (const id of ids) found.set(id, models.slice(start, (start += rows.get(id)?.length ?? 0)));
    }
    return found;
  }

  fetchCounts(context: Context, binding: Binding, owners: readonly Entity[]): Promise<Map<KeyId, number>> {
    return this.route.counts(
      context,
      binding,
      owners.map((owner) => this.keyOf(owner)!),
    );
  }

  accept(context: Context, owner: Entity, found: readonly Entity[]): Undo | undefined {
    const undo = putList(owner, this, found, context.transaction);
    if (context.transaction) noteHeldOwner(context, owner);
    invalidateViews();
    if (this.inverse) this.#introduce(this.inverse, owner, found);
    return undo;
  }

  /** Gives the children their owner as their parent, so that the way back needs no query. */
  #introduce(inverse: BelongsTo, owner: Entity, found: readonly Entity[]): void {
    let shared: readonly ParentSlot[] | undefined;
    for (const child of found) {
      const state = stateOf(child);
      if (
        state.parents === undefined &&
        shared &&
        inverse.fields.every((field, n) => valuesOf(child)[field.name] === shared![0]!.seen[n])
      ) {
        state.parents = shared;
      } else if (!inverse.slot(child) && !inverse.fields.some((field) => fieldChanged(child, field))) {
        inverse.putSlot(child, owner, 'loaded');
        if (parentsOf(child).length === 1) shared = parentsOf(child);
      }
    }
  }

  isBehind(owner: Entity, moment: number, histories: readonly TableHistory[]): boolean {
    const loadedAt = listOf(owner, this)?.loadedAt ?? Infinity;
    return loadedAt < moment || histories.some(({ writtenAt }) => loadedAt < writtenAt);
  }

  exists(filter: (subject: Subject) => Condition): Condition {
    if (this.selection.limit !== undefined)
      this.refuse('has() cannot honour a limit. Test an association that has none.');
    return existsAlong(this, this.steps(), filter(this.registry(this.target)));
  }

  follow(): Way {
    const { order, limit, unique } = this.route;
    return { ...joinsAlong(this, this.steps()), target: this.registry(this.target), order, limit, unique };
  }

  is(value: unknown): Condition {
    if (value === null) return negate(this.exists(() => TRUE));
    const given: unknown[] = Array.isArray(value) ? value : [value];
    const { primary } = this.target.table;
    const keys = given.map(
      (model) =>
        currentKey(this.checkTarget(model), primary) ??
        this.refuse('the model in the criteria has no key yet. Save it first.'),
    );
    return keys.length === 0 ? anyOf([]) : this.exists(() => allOf([hasAnyKey(primary, keys)]));
  }

  /** The list, less the children that have left, with those that were added and that `admits` lets in. */
  protected members(owner: Entity, admits: (child: Entity) => boolean): Entity[] {
    const { loaded = [], appended = [], loadedAt = 0 } = listOf(owner, this) ?? {};
    const { inverse } = this;
    if (!inverse) return loaded.filter((model) => !isDeleted(model));
    const changes = childChangesIfAny(owner, inverse);
    if (!changes && appended.length === 0) return loaded.filter((child) => inverse.belongs(child, owner));

    // Outside a scope one row may have several instances. The one that the user last handled speaks for it.
    const rows = new Map<unknown, Entity>();
    const identity = (child: Entity): unknown => (isDeleted(child) ? undefined : storedId(child)) ?? child;
    for (const child of loaded) rows.set(identity(child), child);
    for (const child of appended)
      if (rows.has(identity(child)) || admits(child)) rows.set(identity(child), child);
    const { transaction } = currentContext();
    const ours = (children: Iterable<Entity> = []): Entity[] =>
      [...children].filter((child) => !isMovedElsewhere(child, inverse, transaction));
    for (const child of ours(changes?.departed.keys())) {
      const listed = rows.get(storedId(child));
      // A list that was read after the child's leaving was written knows better.
      const hasLeft =
        !inverse.belongs(child, owner) && (inverse.isPending(child) || stateOf(child).writtenAt > loadedAt);
      const isRolledBackMove = !changes?.departed.get(child) && isLeftAsAbandoned(child);
      if (listed && hasLeft && !isRolledBackMove && standsForRow(child, listed))
        rows.set(storedId(child), child);
    }
    for (const child of ours(changes?.added).filter((each) => inverse.belongs(each, owner)))
      if (rows.has(identity(child)) || admits(child)) rows.set(identity(child), child);
    return [...rows.values()].filter((child) => inverse.belongs(child, owner));
  }

  protected checkList(value: unknown): Entity[] {
    if (this.selection.limit !== undefined) {
      this.refuse(
        'it has a limit, so setting it would remove children that it does not show. Set an association that has none.',
      );
    }
    if (typeof value !== 'object' || value === null || !(Symbol.iterator in value))
      this.refuse(`expected a list of models, not ${kindOf(value)}.`);
    return Array.from(value as Iterable<unknown>, (model) => this.checkTarget(model));
  }

  /** The key that the owner's row has for this association. */
  keyOf(owner: Entity): Key | undefined {
    const { row } = stateOf(owner);
    return row && keyIn(row, this.route.steps[0]!.outer);
  }
}
