import { currentContext, openScope } from '../context/context.js';
import { storedId } from '../records/changes.js';
import { isDeleted, isNew, stateOf, type Entity } from '../records/entity.js';
import type { BelongsTo } from './belongs-to.js';
import { deferEdit, finishEdit, type Edit } from './edits.js';
import type { HasMany } from './has-many.js';
import { byRow, childChangesIfAny, linksIfAny, type Removal } from './links.js';
import { editableChildren, isMovedElsewhere } from './lists.js';
import { append, assign, detach, isRemoved } from './membership.js';
import type { ToMany } from './to-many.js';

/** Links that are to be written only if the database has none between the same two models. */
const provisional = new WeakSet<Entity>();

const madeHere = new WeakSet<Entity>();

/** Whether Storm made this link, so that nobody else holds it. */
export function isImplicitLink(model: Entity): boolean {
  return madeHere.has(model);
}

/** Adds and removes the link models of a `through` association. The targets themselves are left alone. */
export class Linker {
  readonly links: HasMany;
  readonly source: BelongsTo;
  readonly #association: ToMany;
  readonly #removal: Removal;
  readonly #unique: boolean;

  constructor(association: ToMany, links: HasMany, source: BelongsTo) {
    this.#association = association;
    this.links = links;
    this.source = source;
    this.#removal = { association: association.name, deletes: true };
    const pair = [...links.inverse.fields, ...source.fields];
    this.#unique =
      association.selection.unique === true ||
      links.target.table.uniqueKeys.some((key) => key.every((field) => pair.includes(field)));
  }

  targetsOf(links: readonly Entity[]): Entity[] {
    const targetOf = (link: Entity): Entity[] =>
      this.source.view(link).filter((target) => stateOf(target).type === this.#association.target);
    const linked = links.some((link) => provisional.has(link))
      ? byRow(links.filter((link) => !isNew(link)).flatMap(targetOf))
      : undefined;
    return links.flatMap((link) =>
      targetOf(link).filter(
        (target) => !(provisional.has(link) && isNew(link) && linked?.has(storedId(target)!)),
      ),
    );
  }

  add(owner: Entity, target: Entity): void {
    if (this.#unique) this.#ensure(owner, target);
    else this.#link(owner, target);
  }

  remove(owner: Entity, target: Entity): void {
    const known = [...editableChildren(owner, this.links.inverse), ...editableChildren(target, this.source)];
    for (const link of known) if (this.#joins(link, owner, target)) this.#unlink(link, owner, target);
    if (!isNew(owner) && !isNew(target))
      deferEdit({ kind: 'unlink', association: this.#association, owner, target });
  }

  set(owner: Entity, targets: readonly Entity[]): void {
    const [kept, keptRows] = [new Set(targets), byRow(targets)];
    const keeps = (target: Entity): boolean => kept.has(target) || keptRows.has(storedId(target)!);
    for (const link of editableChildren(owner, this.links.inverse)) {
      const [target] = this.targetsOf([link]);
      if (
        target &&
        !keeps(target) &&
        this.#association.scope.covers(target) &&
        this.#joins(link, owner, target)
      )
        this.#unlink(link, owner, target);
    }
    // The links of the targets that stay are taken back by their own edits, which follow.
    if (!isNew(owner)) deferEdit({ kind: 'clear', association: this.#association, owner });
    for (const target of new Set(targets)) this.#ensure(owner, target);
  }

  applyEdit(edit: Edit, stored: readonly Entity[]): void {
    const { owner } = edit;
    if (edit.kind === 'link') return this.#preferStored(edit.link, owner, edit.target, stored);
    for (const link of stored) {
      const target = edit.target ?? this.source.slot(link)?.parent ?? undefined;
      const isLinked = edit.target
        ? this.#joins(link, owner, edit.target)
        : this.links.inverse.belongs(link, owner);
      if (isLinked && !this.#wasAdded(link, owner, target)) this.#unlink(link, owner, target);
    }
  }

  #joins(link: Entity, owner: Entity, target: Entity): boolean {
    return (
      this.links.inverse.belongs(link, owner) &&
      this.source.belongs(link, target) &&
      this.links.scope.covers(link)
    );
  }

  /** A stored link that the user has put back since the edit was made. */
  #wasAdded(link: Entity, owner: Entity, target: Entity | undefined): boolean {
    const added = (parent: Entity | undefined, via: BelongsTo): boolean =>
      parent !== undefined && childChangesIfAny(parent, via)?.added.has(link) === true;
    return added(owner, this.links.inverse) || added(target, this.source);
  }

  #link(owner: Entity, target: Entity): Entity {
    const link = new this.links.target.class();
    madeHere.add(link);
    this.links.add(owner, link);
    assign(this.source, link, target);
    return link;
  }

  #unlink(link: Entity, owner: Entity, target: Entity | undefined): void {
    detach(this.links.inverse, link, owner, this.#removal);
    if (target) detach(this.source, link, target, this.#removal);
    if (isNew(link) && madeHere.has(link) && !currentContext().transaction?.attempt)
      openScope(currentContext())?.forget(link);
  }

  /** Leaves exactly the links that there are, or else one. A stored link keeps its other columns. */
  #ensure(owner: Entity, target: Entity): void {
    const { inverse } = this.links;
    const bothStored = !isNew(owner) && !isNew(target);
    // The target's side is the short one when many are added to one owner.
    const side =
      this.source.hasInverseOn(target) && (bothStored || isNew(target))
        ? childChangesIfAny(target, this.source)
        : childChangesIfAny(owner, inverse);
    const added = childChangesIfAny(owner, inverse)?.added;
    const { transaction } = currentContext();
    // A link that was made through another instance of the owner, or by another transaction, is not saved with this one.
    const pending = [...(side?.added ?? []), ...(linksIfAny(owner)?.oneSided ?? [])].find(
      (link) =>
        added?.has(link) && this.#joins(link, owner, target) && !isMovedElsewhere(link, inverse, transaction),
    );
    if (pending && !(bothStored && isNew(pending) && provisional.has(pending))) return;
    const link = pending ?? this.#link(owner, target);
    if (!bothStored) return;
    provisional.add(link);
    // An earlier edit would give this link up for a stored one, which an edit between the two may then remove.
    for (const edit of [...(linksIfAny(link)?.edits ?? [])]) finishEdit(edit);
    deferEdit({ kind: 'link', association: this.#association, owner, target, link });
  }

  /** Gives up a new link for the stored ones between the same two models, if there are any. */
  #preferStored(link: Entity, owner: Entity, target: Entity, stored: readonly Entity[]): void {
    const { inverse } = this.links;
    const usable = stored.filter(
      (each) => !isDeleted(each) && (this.#joins(each, owner, target) || isRemoved(each)),
    );
    if (usable.length === 0 || !isNew(link) || !this.#joins(link, owner, target)) return;
    this.#unlink(link, owner, target);
    for (const each of usable) {
      if (isRemoved(each)) {
        assign(inverse, each, owner);
        assign(this.source, each, target);
        continue;
      }
      if (!this.source.slot(each)) this.source.putSlot(each, target, 'loaded');
      append(inverse, owner, each);
      append(this.source, target, each);
    }
  }
}
