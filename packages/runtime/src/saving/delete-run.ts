import type { BelongsTo } from '../associations/belongs-to.js';
import type { HasMany } from '../associations/has-many.js';
import { byRow, knownChildren, settled } from '../associations/links.js';
import { dismissAdded } from '../associations/membership.js';
import { preferKnown } from '../associations/reconcile.js';
import { associationsOf } from '../associations/registry.js';
import { BuiltInAssociation } from '../associations/built-in.js';
import { runtimeAssociationsOf } from '../associations/runtime-associations.js';
import { tick } from '../context/clock.js';
import { currentContext, type Context } from '../context/context.js';
import { groupBy } from '../language/group-by.js';
import { allOf, hasAnyKey, keyChunks } from '../query/conditions.js';
import { orderOf } from '../query/order.js';
import type { Condition } from '../query/query.js';
import type { Binding } from '../records/binding.js';
import { fieldChanged, storedId } from '../records/changes.js';
import { isDeleted, isNew, stateOf, valuesOf, type Entity } from '../records/entity.js';
import { ValidationError } from '../errors/errors.js';
import { watchForHooks } from '../records/hook-changes.js';
import { hasDeleteHooks } from '../records/hooks.js';
import { rekey } from '../records/identity.js';
import { Snapshot } from '../records/snapshot.js';
import { keyIn, type KeyId } from '../tables/keys.js';
import type { Claim } from './claims.js';
import { deleteOrder } from './delete-order.js';
import { recordUpdate } from './row-writer.js';
import { checkCrossing } from './unit.js';

/** Models whose delete has begun, so that a hook which deletes one again does nothing. */
const dying = new WeakSet<Entity>();

/** One delete with its hooks and dependents, inside a transaction. It works level by level, so depth costs no stack. */
export class DeleteRun {
  readonly #context: Context = currentContext();
  readonly #claim: Claim;
  readonly #doomed: Entity[] = [];
  readonly #instances = new Map<Binding, Map<KeyId, Entity>>();
  readonly #seen = new Set<Entity>();
  readonly #toSetFree: [BelongsTo, Entity[]][] = [];

  constructor(claim: Claim) {
    this.#claim = claim;
  }

  async run(roots: readonly Entity[]): Promise<void> {
    try {
      for (let level = roots; level.length > 0;) level = await this.#dependentsOf(await this.#doom(level));
      for (const [via, children] of this.#toSetFree)
        await this.#setFree(
          via,
          children.filter((child) => !this.#seen.has(child)),
        );
      const deleted: Entity[] = [];
      for (const stage of deleteOrder(this.#doomed)) {
        if ('delete' in stage)
          for (const models of byBinding(stage.delete)) await this.#delete(models, deleted);
        else
          for (const [via, edges] of groupBy(stage.cut, (edge) => edge.via))
            await this.#clearKeys(
              via,
              edges.map(({ child }) => child),
            );
      }
      for (const model of deleted) if (hasDeleteHooks(model)) await checked(model, () => model.afterDelete());
    } finally {
      for (const model of this.#doomed) dying.delete(model);
    }
  }

  /** Runs the hooks of those that are not on their way already, and answers them. */
  async #doom(level: readonly Entity[]): Promise<Entity[]> {
    await this.#claim.takeAll(() => level);
    const doomed: Entity[] = [];
    for (const model of level) {
      if (isNew(model) || isDeleted(model) || dying.has(model)) continue;
      const { binding, type } = stateOf(model);
      type.checkWritable();
      const instances = this.#instancesOf(binding!);
      const twin = instances.get(storedId(model)!);
      if (twin && this.#seen.has(twin)) continue;
      instances.set(storedId(model)!, model);
      for (const set of [this.#seen, dying]) set.add(model);
      doomed.push(model);
      this.#doomed.push(model);
      if (hasDeleteHooks(model)) {
        watchForHooks(this.#context, model);
        await checked(model, () => model.beforeDelete());
      }
      for (const association of runtimeAssociationsOf(model)) await association.delete(model);
    }
    return doomed;
  }

  async #dependentsOf(level: readonly Entity[]): Promise<Entity[]> {
    const next: Entity[] = [];
    for (const models of byBinding(level)) {
      const pairs = models.flatMap((model) =>
        dependentAssociations(model).map((association) => ({ model, association })),
      );
      for (const [association, group] of groupBy(pairs, (pair) => pair.association)) {
        const children = await this.#childrenOf(
          association,
          group.map(({ model }) => model),
        );
        for (const { model } of group) dismissAdded(association.inverse, model, association.removal);
        if (association.dependents === 'nullify') this.#toSetFree.push([association.inverse, children]);
        else for (const child of children) next.push(child);
      }
    }
    return next;
  }

  /** Every stored child, whatever the association's limit, but not one that the user has given another owner. */
  async #childrenOf(association: HasMany, owners: readonly Entity[]): Promise<Entity[]> {
    const { inverse, target } = association;
    const owner = stateOf(owners[0]!).binding!;
    checkCrossing(owner, target);
    const binding = owner.related(target, this.#context);
    const instances = this.#instancesOf(binding);
    for (const [id, child] of byRow(owners.flatMap((each) => knownChildren(each, inverse))))
      if (!instances.has(id)) instances.set(id, child);

    const children: Entity[] = [];
    const keys = owners.map((each) => inverse.keyOf(each)).filter((key) => key !== undefined);
    for (const chunk of keyChunks(inverse.keys, keys)) {
      const where = allOf([hasAnyKey(inverse.keys, chunk), association.concerned()]);
      const readAt = tick();
      const rows = await binding.select(this.#context, {
        table: binding.table,
        where,
        order: orderOf(binding.table, undefined),
      });
      for (const child of preferKnown(this.#context, binding, rows, readAt, instances))
        if (!hasMoved(inverse, child)) children.push(child);
    }
    return children;
  }

  async #setFree(via: BelongsTo, children: readonly Entity[]): Promise<void> {
    const cells = await this.#clearKeys(via, children);
    for (const child of children) {
      const before = new Snapshot(child);
      for (const field of via.nullableFields) valuesOf(child)[field.name] = null;
      const after = new Snapshot(child);
      settled(() => before.restore(after));
      recordUpdate(this.#context, child, cells);
    }
  }

  async #clearKeys(via: BelongsTo, children: readonly Entity[]): Promise<(null | undefined)[]> {
    const { table } = via.owner;
    const cells = table.fields.map((field) => (via.nullableFields.includes(field) ? null : undefined));
    for (const models of byBinding(children)) {
      const binding = stateOf(models[0]!).binding!;
      for (const where of rowsOf(models))
        await binding.write(this.#context, false, (store) => store.update(table, where, cells));
    }
    return cells;
  }

  async #delete(models: readonly Entity[], deleted: Entity[]): Promise<void> {
    const binding = stateOf(models[0]!).binding!;
    for (const where of rowsOf(models))
      await binding.write(this.#context, false, (store) => store.delete(binding.table, where));
    for (const model of models) recordDelete(this.#context, deleted[deleted.push(model) - 1]!);
  }

  #instancesOf(binding: Binding): Map<KeyId, Entity> {
    if (!this.#instances.has(binding)) this.#instances.set(binding, new Map());
    return this.#instances.get(binding)!;
  }
}

/** A `check()` that fails in a hook stops the delete. */
async function checked(model: Entity, hook: () => unknown): Promise<void> {
  const { rare, type } = stateOf(model);
  rare.issues = [];
  await hook();
  if (rare.issues?.length) throw new ValidationError(rare.issues, { model: type.name });
}

export function recordDelete(context: Context, model: Entity): void {
  const { rare } = stateOf(model);
  rare.deleted = true;
  rare.writtenAt = tick();
  settled(() => void (rare.deleted = false));
  rekey(context, model, storedId(model), undefined);
}

/** Conditions that together name the rows of these models, which are of one table. */
export function rowsOf(models: readonly Entity[]): Condition[] {
  const { primary } = stateOf(models[0]!).type.table;
  return keyChunks(
    primary,
    models.map((model) => keyIn(stateOf(model).row!, primary)!),
  ).map((keys) => hasAnyKey(primary, keys));
}

function dependentAssociations(model: Entity): HasMany[] {
  const { type } = stateOf(model);
  const builtIn = runtimeAssociationsOf(model).flatMap((each) =>
    each instanceof BuiltInAssociation ? (each.dependentsOn(type) ?? []) : [],
  );
  return [...associationsOf(type).dependents, ...builtIn];
}

function hasMoved(via: BelongsTo, child: Entity): boolean {
  if (!via.fields.some((field) => fieldChanged(child, field))) return false;
  return Boolean(via.slot(child)?.parent) || via.requestId(child) !== undefined;
}

function byBinding(models: readonly Entity[]): Iterable<Entity[]> {
  return groupBy(models, (model) => stateOf(model).binding).values();
}
