import { tick, type TableHistory } from '../context/clock.js';
import { currentContext, openScope, type Context } from '../context/context.js';
import { isIsolatedFrom } from '../context/transaction.js';
import { QueryError } from '../errors/errors.js';
import { quote } from '../errors/wording.js';
import type { Field } from '../fields/field.js';
import { groupBy } from '../language/group-by.js';
import { allOf, anyOf, compare, hasAnyKey, isNull, TRUE } from '../query/conditions.js';
import type { Subject, Way } from '../query/subject.js';
import type { Condition } from '../query/query.js';
import { live } from '../query/visibility.js';
import type { Binding } from '../records/binding.js';
import { isAbandoned, isKnownToProgram } from '../records/abandoning.js';
import { currentKey, fieldChanged, hasChanges, storedId } from '../records/changes.js';
import { isDeleted, isNew, stateOf, valuesOf, type Entity } from '../records/entity.js';
import { counterpart, isCurrent } from '../records/gate.js';
import { lookUp } from '../records/identity-map.js';
import type { ModelType } from '../records/model-type.js';
import { linkSiblings } from '../records/siblings.js';
import type { BelongsToDefinition } from '../tables/definition.js';
import { idOfKey, keyIn, type Key, type KeyId } from '../tables/keys.js';
import { Association, type Registry, type Step } from './association.js';
import { fetchParents } from './fetch-parents.js';
import { parentsOf, type ParentSlot } from './links.js';
import { assign } from './membership.js';
import { existsAlong, joinsAlong } from './paths.js';
import { invalidateViews } from './revision.js';
import type { Undo } from './undo.js';

/** The association whose key is on its own model, the child. Every hasMany and hasOne is the inverse of one. */
export class BelongsTo extends Association {
  readonly many = false;
  readonly keys: readonly Field[];
  /** The key's fields, and a polymorphic key's type. */
  readonly fields: readonly Field[];
  readonly typeField: Field | undefined;

  /** The parents that have a hasMany or hasOne on this key, and so must hear of changes to it. */
  readonly inverses = new Map<ModelType, Association[]>();
  /** Whether no two children can have one parent. */
  readonly unique: boolean;
  readonly #definition: BelongsToDefinition;
  #targets: readonly ModelType[] | undefined;
  #clearedFields: readonly Field[] | undefined;

  constructor(registry: Registry, owner: ModelType, name: string, definition: BelongsToDefinition) {
    super(registry, owner, name);
    this.#definition = definition;
    this.keys = owner.table.fieldsNamed(definition.keys);
    this.typeField = definition.typeField === undefined ? undefined : owner.table.field(definition.typeField);
    this.fields = this.typeField ? [...this.keys, this.typeField] : this.keys;
    this.unique = owner.table.uniqueKeys.some((key) => key.every((field) => this.fields.includes(field)));
  }

  get targets(): readonly ModelType[] {
    return (this.#targets ??= this.#definition.models.map((name) => this.owner.sibling(name)));
  }

  /** The fields that may be null; none when a child must have a parent. */
  get nullableFields(): readonly Field[] {
    return this.fields.filter((field) => field.nullable);
  }

  /** The fields that are set to null to leave a child without a parent. One that another key needs is spared, if it can be. */
  get clearedFields(): readonly Field[] {
    if (this.#clearedFields) return this.#clearedFields;
    const others = Object.values(this.owner.table.definition.associations ?? {}).flatMap((other) =>
      other.kind === 'belongsTo' ? [this.owner.table.fieldsNamed(other.keys)] : [],
    );
    // A key that has all of this one's fields loses its parent whichever is cleared.
    const separable = others.filter((keys) => !this.keys.every((field) => keys.includes(field)));
    const candidates = this.nullableFields.length > 0 ? this.nullableFields : this.fields;
    const own = candidates.filter((field) => !separable.some((keys) => keys.includes(field)));
    return (this.#clearedFields = own.some((field) => this.keys.includes(field)) ? own : candidates);
  }

  /** The parent's fields that the key holds. */
  references(parent: ModelType): readonly Field[] {
    const { references } = this.#definition;
    return references ? parent.table.fieldsNamed(references) : parent.table.primary;
  }

  /** What a child must pass to be one of this kind of parent. */
  typeTest(parent: ModelType): Condition {
    return this.typeField ? compare(this.typeField, '=', parent.name) : TRUE;
  }

  steps(target: ModelType = this.targets[0]!): readonly Step[] {
    return [
      {
        type: target,
        outer: this.keys,
        fields: this.references(target),
        where: live(target.table),
        outerWhere: this.typeTest(target),
      },
    ];
  }

  addInverse(association: Association): void {
    this.inverses.set(association.owner, [...(this.inverses.get(association.owner) ?? []), association]);
  }

  hasInverseOn(parent: Entity): boolean {
    const { type } = stateOf(parent);
    this.registry(type);
    return this.inverses.has(type);
  }

  /** The child's slot, while its key still stands for the parent in it. */
  slot(child: Entity): ParentSlot | undefined {
    const slot = parentsOf(child).find(({ via }) => via === this);
    if (!slot) return undefined;
    const unchanged = this.fields.every((field, n) => valuesOf(child)[field.name] === slot.seen[n]);
    return unchanged || (slot.parent && this.pointsAt(child, slot.parent)) ? slot : undefined;
  }

  /** The instance of the child's parent, if the child or the scope has one. */
  knownParent(child: Entity): Entity | undefined {
    const slot = this.slot(child);
    const { binding } = stateOf(child);
    if (slot || !binding || this.#definition.references) return slot?.parent ?? undefined;
    const context = currentContext();
    const key = openScope(context) && currentKey(child, this.keys);
    const type = this.typeField
      ? this.targets.find(({ name }) => name === valuesOf(child)[this.typeField!.name])
      : this.targets[0];
    const parent = key && type && lookUp(context, binding.related(type, context), idOfKey(key));
    return parent && !isIsolatedFrom(context.transaction, stateOf(parent).ownershipIfAny?.owner)
      ? parent
      : undefined;
  }

  putSlot(
    child: Entity,
    parent: Entity | null,
    origin: ParentSlot['origin'],
    replaces?: ParentSlot['replaces'],
  ): ParentSlot {
    const seen = this.fields.map((field) => valuesOf(child)[field.name]);
    const madeIn = origin === 'loaded' ? undefined : currentContext().transaction?.root;
    const slot = { via: this, parent, origin, seen, replaces, madeAt: tick(), madeIn };
    stateOf(child).parents = [...parentsOf(child).filter(({ via }) => via !== this), slot];
    return slot;
  }

  /** Whether the child's key is this parent's key. */
  pointsAt(child: Entity, parent: Entity): boolean {
    const { type } = stateOf(parent);
    if (this.typeField && valuesOf(child)[this.typeField.name] !== type.name) return false;
    const [key, parentKey] = [currentKey(child, this.keys), this.keyOf(parent)];
    return key !== undefined && parentKey !== undefined && idOfKey(key) === idOfKey(parentKey);
  }

  /** The key that children hold of this parent. */
  keyOf(parent: Entity): Key | undefined {
    const { type, row } = stateOf(parent);
    return row ? keyIn(row, this.references(type)) : currentKey(parent, this.references(type));
  }

  belongs(child: Entity, parent: Entity): boolean {
    if (isDeleted(child)) return false;
    const slot = this.slot(child);
    if (slot?.parent === parent) return true;
    return !isNew(parent) && !(slot?.parent && isNew(slot.parent)) && this.pointsAt(child, parent);
  }

  /** Copies the parent's key into the child's properties; undefined while the parent has none. */
  copyKey(child: Entity, parent: Entity | null): void {
    const values = valuesOf(child);
    if (!parent) {
      for (const field of this.clearedFields) values[field.name] = null;
      return;
    }
    const key = this.keyOf(parent);
    this.keys.forEach((field, n) => (values[field.name] = key && field.revive(key[n]!)));
    if (this.typeField) values[this.typeField.name] = stateOf(parent).type.name;
  }

  lastLoad(child: Entity): ParentSlot | undefined {
    return this.slot(child);
  }

  /** Whether the child's row does not have its key yet. */
  isPending(child: Entity): boolean {
    return isNew(child) || this.fields.some((field) => fieldChanged(child, field));
  }

  isCurrent(context: Context, child: Entity): boolean {
    const slot = this.slot(child);
    if (!slot) return false;
    if (isTakenUp(slot)) return true;
    if (!context.transaction && (!slot.parent || this.#isUsersChoice(child, slot))) return true;
    return slot.parent !== null && isCurrent(context, counterpart(context, slot.parent));
  }

  requestId(child: Entity): KeyId | undefined {
    const key = currentKey(child, this.fields);
    return key && idOfKey(key);
  }

  async fetch(
    context: Context,
    binding: Binding,
    children: readonly Entity[],
    since = 0,
  ): Promise<Map<KeyId, readonly Entity[]>> {
    const found = new Map<KeyId, readonly Entity[]>();
    for (const [target, group] of groupBy(children, (child) => this.#targetOf(child)))
      for (const [id, parent] of await fetchParents(
        context,
        this,
        binding.related(target, context),
        group,
        since,
      ))
        found.set(id, [parent]);
    return found;
  }

  accept(context: Context, child: Entity, [parent]: readonly Entity[]): Undo | undefined {
    const earlier = this.slot(child);
    if (earlier && (earlier.parent === (parent ?? null) || this.#staysWith(context, child, earlier, parent)))
      return undefined;
    if (parent && earlier?.parent && storedId(earlier.parent) === storedId(parent))
      linkSiblings(earlier.parent, parent);
    const slot = this.putSlot(child, parent ?? null, 'loaded');
    invalidateViews();
    if (!context.transaction) return undefined;
    return () => {
      stateOf(child).parents = parentsOf(child).flatMap((each) => (each === slot ? (earlier ?? []) : each));
    };
  }

  isBehind(child: Entity, moment: number, histories: readonly TableHistory[]): boolean {
    const { parent, origin } = this.slot(child) ?? {};
    if (!parent || origin !== 'loaded' || isNew(parent)) return false;
    const { readAt } = stateOf(parent);
    return readAt < moment || histories.some(({ staleAt }) => readAt < staleAt);
  }

  view(child: Entity): Entity[] {
    const slot = this.slot(child);
    const parent =
      slot?.parent && (isTakenUp(slot) ? slot.parent : counterpart(currentContext(), slot.parent));
    return parent && !isDeleted(parent) ? [parent] : [];
  }

  set(child: Entity, parent: unknown): void {
    const target = parent === null ? null : this.checkTarget(parent);
    // Where a parent can have only one child, a new one replaces the old, from whichever side it is set.
    const hasOne =
      target &&
      this.unique &&
      this.hasInverseOn(target) &&
      this.inverses.get(stateOf(target).type)!.find(({ many }) => !many);
    if (hasOne) hasOne.set(target, child);
    else assign(this, child, target);
  }

  exists(filter: (subject: Subject) => Condition): Condition {
    return anyOf(
      this.targets.map((target) => existsAlong(this, this.steps(target), filter(this.registry(target)))),
    );
  }

  follow(): Way {
    const [target, other] = this.targets;
    if (!target || other)
      this.refuse(
        'it may lead to several models, so no path goes through it. Test it with has(), or select its shape.',
      );
    return {
      ...joinsAlong(this, this.steps()),
      target: this.registry(target),
      order: [],
      limit: undefined,
      unique: false,
    };
  }

  is(value: unknown): Condition {
    const given: unknown[] = Array.isArray(value) ? value : [value];
    const parents = given.filter((parent) => parent !== null).map((parent) => this.checkTarget(parent));
    const tests = this.targets.map((target) => {
      const keys = parents
        .filter((parent) => stateOf(parent).type === target)
        .map(
          (parent) =>
            this.keyOf(parent) ?? this.refuse('the model in the criteria has no key yet. Save it first.'),
        );
      return allOf([this.typeTest(target), hasAnyKey(this.keys, keys)]);
    });
    return anyOf(parents.length < given.length ? [...tests, ...this.keys.map(isNull)] : tests);
  }

  /** Whether the program has given the child this parent, and not saved that yet. */
  #isUsersChoice(child: Entity, slot: ParentSlot): boolean {
    return slot.origin !== 'loaded' && this.isPending(child);
  }

  /** Whether the child keeps the instance that it has of its parent, though a read has given another. */
  #staysWith({ transaction }: Context, child: Entity, slot: ParentSlot, read: Entity | undefined): boolean {
    const { parent, origin } = slot;
    if (this.#isUsersChoice(child, slot) || isTakenUp(slot)) return true;
    if (!parent || !read || isAbandoned(parent, transaction?.root) || stateOf(parent).ownership.isCopy)
      return false;
    // A hook works on the instance that its model was given.
    return (origin === 'assigned' && transaction?.root.implicit === true) || hasChanges(parent);
  }

  #targetOf(child: Entity): ModelType {
    if (!this.typeField) return this.targets[0]!;
    const name = valuesOf(child)[this.typeField.name] as string;
    const target = this.targets.find((type) => type.name === name);
    if (target) return target;
    throw new QueryError(
      `${this.label}: a row's ${this.typeField.name} is ${quote(name)}, which is not among the association's models.`,
      { model: this.owner.name, field: this.typeField.name },
    );
  }
}

/** Whether the program has given the child an abandoned parent, and so works with that instance as it is. */
function isTakenUp({ parent, origin, madeAt }: ParentSlot): boolean {
  if (origin !== 'assigned' || !parent || !isKnownToProgram(parent)) return false;
  return madeAt > (stateOf(parent).ownership.abandonment?.at ?? Infinity);
}
