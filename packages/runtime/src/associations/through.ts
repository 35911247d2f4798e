import type { Context } from '../context/context.js';
import { UnsupportedError } from '../errors/errors.js';
import { allOf, hasAnyKey, TRUE } from '../query/conditions.js';
import type { Condition } from '../query/query.js';
import type { Binding } from '../records/binding.js';
import { storedId } from '../records/changes.js';
import type { Entity } from '../records/entity.js';
import { isCurrent, materialize } from '../records/gate.js';
import type { Read } from '../records/read.js';
import { batchAndTrack } from '../records/live-models.js';
import type { ModelType } from '../records/model-type.js';
import type { ThroughDefinition } from '../tables/definition.js';
import { idIn } from '../tables/keys.js';
import type { Association, Registry, Step } from './association.js';
import { BelongsTo } from './belongs-to.js';
import { HasMany } from './has-many.js';
import type { Edit } from './edits.js';
import { Linker } from './linker.js';
import { byRow } from './links.js';
import { existsAlong } from './paths.js';
import type { Reached } from './route.js';
import { ToMany } from './to-many.js';

/**
 * Models reached along two other associations. Where those are a hasMany and the link's belongsTo,
 * its list holds the links, and it can be changed. Otherwise it holds the targets, and only reads.
 */
export class Through extends ToMany {
  readonly many = true;
  readonly #definition: ThroughDefinition;
  #linker: Linker | null | undefined;

  constructor(registry: Registry, owner: ModelType, name: string, definition: ThroughDefinition) {
    super(registry, owner, name, definition.model, definition);
    this.#definition = definition;
  }

  get #first(): Association {
    return this.registry(this.owner).association(this.#definition.through);
  }

  get #source(): Association {
    return this.registry(this.#first.targets[0]!).association(this.#definition.source);
  }

  get linker(): Linker | undefined {
    if (this.#linker === undefined) {
      const [first, source] = [this.#first, this.#source];
      this.#linker =
        first instanceof HasMany && first.many && source instanceof BelongsTo
          ? new Linker(this, first, source)
          : null;
    }
    return this.#linker ?? undefined;
  }

  get inverse(): BelongsTo | undefined {
    return this.linker?.links.inverse;
  }

  steps(): readonly Step[] {
    const steps = [...this.#first.steps(), ...this.#source.steps(this.target)];
    const last = steps.pop()!;
    return [...steps, { ...last, where: allOf([last.where, this.scope.condition]) }];
  }

  rowsToEdit(edits: readonly Edit[]): Condition {
    const { links, source } = this.linker!;
    const all = allOf([links.rowsToEdit(), source.typeTest(this.target)]);
    if (edits[0]!.target)
      return allOf([
        all,
        hasAnyKey(
          source.keys,
          edits.flatMap(({ target }) => (source.keyOf(target!) ? [source.keyOf(target!)!] : [])),
        ),
      ]);
    // A link to a target that the association does not show is not its to remove.
    return this.scope.condition === TRUE && !this.target.table.deletedAt
      ? all
      : allOf([all, existsAlong(source, source.steps(this.target), this.scope.condition)]);
  }

  protected listItemsFrom(
    context: Context,
    binding: Binding,
    reached: readonly Reached[],
    read: Read,
  ): Entity[] {
    // Many owners may reach one target, and outside a scope nothing else would make it one instance.
    const { primary } = this.target.table;
    const identity = ([row]: Reached): unknown => idIn(row, primary) ?? row;
    const rows = new Map(reached.map((each) => [identity(each), each[0]]));
    const { linker } = this;
    const held = linker && read.held ? byRow(linker.targetsOf([...read.held.values()])) : read.held;
    const models = materialize(context, binding.related(this.target, context), [...rows.values()], {
      ...read,
      held,
    });
    const targets = new Map([...rows.keys()].map((id, n) => [id, models[n]!]));
    if (!linker) return reached.map((each) => targets.get(identity(each))!);

    batchAndTrack(context, models);
    const { links, source } = linker;
    const list = materialize(
      context,
      binding.related(links.target, context),
      reached.map(([, link]) => link),
      read,
    );
    list.forEach((link, n) => {
      if (!source.isPending(link)) source.accept(context, link, [targets.get(identity(reached[n]!))!]);
    });
    return list;
  }

  applyEdit(edit: Edit, stored: readonly Entity[]): void {
    this.#writable().applyEdit(edit, stored);
  }

  protected override isCurrentMember(context: Context, child: Entity): boolean {
    const source = this.linker?.source;
    return isCurrent(context, child) && (!source?.slot(child)?.parent || source.isCurrent(context, child));
  }

  /** The links of this owner, unsaved ones included. */
  linksOf(owner: Entity): Entity[] {
    const { links, source } = this.linker!;
    return this.members(
      owner,
      (link) => links.scope.covers(link) && source.view(link).every((target) => this.scope.covers(target)),
    );
  }

  view(owner: Entity): Entity[] {
    const { linker } = this;
    const targets = linker ? linker.targetsOf(this.linksOf(owner)) : this.members(owner, () => false);
    if (!this.selection.unique) return targets;
    return [...new Map(targets.map((target) => [storedId(target) ?? target, target])).values()];
  }

  add(owner: Entity, model: unknown): void {
    this.#writable().add(owner, this.checkTarget(model));
  }

  remove(owner: Entity, model: unknown): void {
    this.#writable().remove(owner, this.checkTarget(model));
  }

  set(owner: Entity, value: unknown): void {
    this.#writable().set(owner, this.checkList(value));
  }

  #writable(): Linker {
    if (this.linker) return this.linker;
    throw new UnsupportedError(
      `${this.label} has no link model, so it can only be read. Change ${this.#definition.through} instead.`,
      { model: this.owner.name, field: this.name },
    );
  }
}
