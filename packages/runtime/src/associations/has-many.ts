import type { Context } from '../context/context.js';
import { StaleModelError } from '../errors/errors.js';
import { allOf, TRUE } from '../query/conditions.js';
import type { Condition } from '../query/query.js';
import { live } from '../query/visibility.js';
import type { Binding } from '../records/binding.js';
import { storedId } from '../records/changes.js';
import { isDeleted, isNew, stateOf, type Entity } from '../records/entity.js';
import { materializeDistinct } from '../records/gate.js';
import type { Read } from '../records/read.js';
import type { ModelType } from '../records/model-type.js';
import type { HasManyDefinition } from '../tables/definition.js';
import type { Registry, Step } from './association.js';
import type { BelongsTo } from './belongs-to.js';
import { deferEdit, type Edit } from './edits.js';
import { byRow, childChangesIfAny, type Removal } from './links.js';
import { editableChildren, listOf } from './lists.js';
import { assign, detach } from './membership.js';
import type { Reached } from './route.js';
import { ToMany } from './to-many.js';

/** Children that hold the owner's key. A hasOne is the same, seen through its one child. */
export class HasMany extends ToMany {
  readonly many: boolean;
  readonly dependents: 'delete' | 'nullify' | undefined;
  readonly #role: HasManyDefinition['role'];
  readonly removal: Removal;
  #inverse: BelongsTo | undefined;

  constructor(registry: Registry, owner: ModelType, name: string, definition: HasManyDefinition) {
    super(registry, owner, name, definition.model, definition);
    this.many = definition.kind === 'hasMany';
    this.dependents = definition.dependents;
    this.#role = definition.role;
    this.removal = { association: name, deletes: definition.dependents === 'delete' };
  }

  get inverse(): BelongsTo {
    if (this.#inverse) return this.#inverse;
    const children = this.registry(this.target);
    const role = this.#role;
    return (this.#inverse = (
      typeof role === 'string' ? children.association(role) : children.implicitParent(this.owner, role)
    ) as BelongsTo);
  }

  get linker(): undefined {
    return undefined;
  }

  steps(): readonly Step[] {
    const { inverse, owner } = this;
    const where = allOf([this.everyChild(), live(this.target.table)]);
    return [
      { type: this.target, outer: inverse.references(owner), fields: inverse.keys, where, outerWhere: TRUE },
    ];
  }

  /** What a child passes, be it soft-deleted or not. */
  everyChild(): Condition {
    return allOf([this.inverse.typeTest(this.owner), this.scope.condition]);
  }

  rowsToEdit(): Condition {
    return this.steps()[0]!.where;
  }

  protected listItemsFrom(
    context: Context,
    binding: Binding,
    reached: readonly Reached[],
    read: Read,
  ): Entity[] {
    return materializeDistinct(
      context,
      binding.related(this.target, context),
      reached.map(([row]) => row),
      read,
    );
  }

  view(owner: Entity): Entity[] {
    const children = this.members(owner, (child) => this.scope.covers(child));
    if (this.many || children.length < 2) return children;
    const stored = new Set(listOf(owner, this)?.loaded);
    return [children.findLast((child) => !stored.has(child)) ?? children[0]!];
  }

  add(owner: Entity, model: unknown): void {
    const child = this.#checkAlive(this.checkTarget(model));
    this.scope.fill(child);
    assign(this.inverse, child, owner, this.many || isNew(owner) ? undefined : this);
  }

  remove(owner: Entity, model: unknown): void {
    const child = this.checkTarget(model);
    if (this.inverse.belongs(child, owner) && this.#shows(owner, child))
      detach(this.inverse, child, owner, this.removal);
  }

  set(owner: Entity, value: unknown): void {
    const children = this.many ? this.checkList(value) : value === null ? [] : [this.checkTarget(value)];
    for (const child of children) this.#checkAlive(child);
    const { inverse } = this;
    const [kept, keptRows] = [new Set(children), byRow(children)];
    for (const child of editableChildren(owner, inverse)) {
      if (!kept.has(child) && !keptRows.has(storedId(child)!)) this.remove(owner, child);
    }
    for (const child of children) this.add(owner, child);
    if (!isNew(owner)) deferEdit({ kind: 'clear', association: this, owner });
  }

  applyEdit({ owner }: Edit, stored: readonly Entity[]): void {
    const { inverse } = this;
    const added = byRow(childChangesIfAny(owner, inverse)?.added ?? []);
    for (const child of stored) {
      if (!added.has(storedId(child)!) && inverse.belongs(child, owner) && !this.scope.isLeftBy(child))
        detach(inverse, child, owner, this.removal);
    }
  }

  /** The database may have matched the scope under a collation that `covers` does not know. */
  #shows(owner: Entity, child: Entity): boolean {
    return (
      this.scope.covers(child) ||
      (this.scope.mayCover(child) && listOf(owner, this)?.loaded.includes(child) === true)
    );
  }

  /** A save passes over a deleted child, and would report a success. */
  #checkAlive(child: Entity): Entity {
    if (!isDeleted(child)) return child;
    const { name } = this.target;
    const cure = stateOf(child).deleted
      ? 'To move a child, add it to its new owner before the old one is saved.'
      : 'Restore it first.';
    throw new StaleModelError(
      `${this.label}: this ${name} has been deleted, so it cannot be added. ${cure}`,
      { model: name },
    );
  }
}
