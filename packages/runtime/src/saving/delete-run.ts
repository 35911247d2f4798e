import type { BelongsTo } from '../associations/belongs-to.js';
import { dismissAdded } from '../associations/membership.js';
import { runtimeAssociationsOf } from '../associations/runtime-associations.js';
import { recordWrite } from '../associations/undo.js';
import { currentContext, type Context } from '../context/context.js';
import { ValidationError } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import type { Awaitable } from '../language/awaitable.js';
import { groupBy } from '../language/group-by.js';
import { allOf, anyOf } from '../query/conditions.js';
import type { Condition } from '../query/query.js';
import { live } from '../query/visibility.js';
import { abandonAsStale } from '../records/abandoning.js';
import { fieldChanged, storedId } from '../records/changes.js';
import type { Claim } from '../records/claim.js';
import { isDeleted, isNew, stateOf, valuesOf, type Entity } from '../records/entity.js';
import { watchForHooks } from '../records/hook-changes.js';
import { hasDeleteHooks } from '../records/hooks.js';
import { Snapshot } from '../records/snapshot.js';
import type { Cells } from '../tables/table.js';
import { markAlreadyDeleted } from './already-deleted.js';
import { claimAll } from './claiming.js';
import { deleteOrder } from './delete-order.js';
import { cascadeFrom, Instances } from './dependents.js';
import { unchangedRowOf, withNextVersion, withUpdatedAt, updateAndRaiseVersion } from './managed.js';
import { checkCount, staleError } from './missed-rows.js';
import { recordDelete, recordUpdate } from './recording.js';
import { byBinding, keyConditions } from './stored-rows.js';
import { momentOfDelete, setDeletedAt } from './soft-delete.js';

const VERSIONS_AT_ONCE = 500;

/** Models whose delete has begun, so that a hook which deletes one again does nothing. */
const beingDeleted = new WeakSet<Entity>();

/** How models are deleted. */
export interface DeleteMode {
  /** The rows go, whatever `softDelete` says. */
  readonly force?: boolean | undefined;
  /** The caller has had the models for a while: their rows may be gone, and their versions must be those of their rows. */
  readonly checked?: boolean;
}

/** Deletes the models with their hooks and dependents, inside a transaction. */
export async function runDelete(
  claim: Claim,
  roots: readonly Entity[],
  { force, checked }: DeleteMode = {},
): Promise<void> {
  const soft = (model: Entity): boolean => !force && stateOf(model).type.table.deletedAt !== undefined;
  for (const [softly, models] of groupBy(roots, soft)) {
    if (checked) await markAlreadyDeleted(claim, models);
    await new DeleteRun(claim, softly, checked ? models : []).run(models);
  }
}

/** It works level by level, so depth costs no stack. */
class DeleteRun {
  readonly #softly: boolean;
  readonly #versioned: ReadonlySet<Entity>;
  readonly #deletedBefore: Entity[] = [];
  readonly #context: Context = currentContext();
  readonly #claim: Claim;
  readonly #toDelete: Entity[] = [];
  readonly #instances = new Instances();
  readonly #seen = new Set<Entity>();
  readonly #toNullify: [BelongsTo, Entity[]][] = [];

  constructor(claim: Claim, softly: boolean, checked: readonly Entity[]) {
    this.#softly = softly;
    this.#versioned = new Set(checked.filter((model) => stateOf(model).type.table.version));
    this.#claim = claim;
  }

  async run(roots: readonly Entity[]): Promise<void> {
    try {
      for (let level = roots; level.length > 0;)
        level = await this.#dependentsOf(await this.#beginDeleting(level));
      const deleted = await (this.#softly ? this.#hideAll() : this.#deleteAll());
      for (const model of deleted) if (hasDeleteHooks(model)) await checked(model, () => model.afterDelete());
    } finally {
      for (const model of this.#toDelete) beingDeleted.delete(model);
    }
  }

  async #hideAll(): Promise<Entity[]> {
    const moment = momentOfDelete(this.#deletedBefore);
    for (const models of byBinding(this.#toDelete)) {
      const { table } = stateOf(models[0]!).type;
      await setDeletedAt(this.#context, models, moment, (send) =>
        this.#write(models, (where) => send(allOf([where, live(table)]))),
      );
    }
    return this.#toDelete.toReversed();
  }

  async #deleteAll(): Promise<Entity[]> {
    for (const [via, children] of this.#toNullify)
      await this.#nullify(
        via,
        children.filter((child) => !this.#seen.has(child)),
      );
    const deleted: Entity[] = [];
    for (const stage of deleteOrder(this.#toDelete)) {
      if ('delete' in stage)
        for (const models of byBinding(stage.delete)) await this.#delete(models, deleted);
      else
        for (const [via, edges] of groupBy(stage.cut, (edge) => edge.via))
          await this.#cut(
            via,
            edges.map(({ child }) => child),
          );
    }
    return deleted;
  }

  /** Runs the hooks of those that are not on their way already, and returns them. */
  async #beginDeleting(level: readonly Entity[]): Promise<Entity[]> {
    await claimAll(this.#claim, () => level);
    const doomed: Entity[] = [];
    for (const model of level) {
      if (isNew(model) || stateOf(model).deleted || beingDeleted.has(model)) continue;
      if (this.#softly && isDeleted(model)) {
        this.#deletedBefore.push(model);
        continue;
      }
      const { binding, type } = stateOf(model);
      type.checkWritable();
      const instances = this.#instances.of(binding!);
      const other = instances.get(storedId(model)!);
      if (other && this.#seen.has(other)) continue;
      instances.set(storedId(model)!, model);
      for (const set of [this.#seen, beingDeleted]) set.add(model);
      doomed.push(model);
      this.#toDelete.push(model);
      if (hasDeleteHooks(model)) {
        watchForHooks(this.#context, model, 'claimed');
        await checked(model, () => model.beforeDelete());
      }
      if (!this.#softly)
        for (const association of runtimeAssociationsOf(model)) await association.delete(model);
    }
    return doomed;
  }

  async #dependentsOf(level: readonly Entity[]): Promise<Entity[]> {
    const next: Entity[] = [];
    for (const [association, owners] of cascadeFrom(level, this.#softly)) {
      const { inverse, removal, dependents } = association;
      const stored = await this.#instances.childrenOf(this.#context, association, owners);
      // One that the user has given another owner is no longer theirs.
      const children = stored.filter((child) => !hasMoved(inverse, child));
      for (const owner of owners) dismissAdded(inverse, owner, removal);
      if (dependents === 'nullify') this.#toNullify.push([inverse, children]);
      else for (const child of children) next.push(child);
    }
    return next;
  }

  async #nullify(via: BelongsTo, children: readonly Entity[]): Promise<void> {
    const cells = withUpdatedAt(via.owner.table, withoutKey(via));
    for (const models of byBinding(children))
      for (const where of keyConditions(models))
        await updateAndRaiseVersion(this.#context, stateOf(models[0]!).binding!, false, where, cells);
    for (const child of children) {
      const before = new Snapshot(child);
      for (const field of nulledBy(via)) valuesOf(child)[field.name] = null;
      const after = new Snapshot(child);
      recordWrite(() => before.restore(after));
      recordUpdate(this.#context, child, withNextVersion(child, cells));
    }
  }

  /** Breaks a cycle among rows that are all about to go. */
  async #cut(via: BelongsTo, children: readonly Entity[]): Promise<void> {
    const [{ table }, cells] = [via.owner, withoutKey(via)];
    for (const models of byBinding(children)) {
      const binding = stateOf(models[0]!).binding!;
      for (const where of keyConditions(models))
        await binding.write(this.#context, false, (store) => store.update(table, where, cells));
    }
  }

  async #delete(models: readonly Entity[], deleted: Entity[]): Promise<void> {
    const binding = stateOf(models[0]!).binding!;
    await this.#write(models, (where) =>
      binding.write(this.#context, false, (store) => store.delete(binding.table, where)),
    );
    for (const model of models) recordDelete(this.#context, deleted[deleted.push(model) - 1]!);
  }

  /** Sends a write to the rows of these models, which are of one table. */
  async #write(models: readonly Entity[], send: (where: Condition) => Awaitable<number>): Promise<void> {
    for (const [versioned, group] of groupBy(models, (model) => this.#versioned.has(model))) {
      let count = 0;
      if (!versioned) for (const where of keyConditions(group)) count += await send(where);
      else
        for (let n = 0; n < group.length; n += VERSIONS_AT_ONCE)
          count += await send(anyOf(group.slice(n, n + VERSIONS_AT_ONCE).map(unchangedRowOf)));
      if (versioned && count < group.length) {
        // The count does not tell which of them it was.
        group.forEach(abandonAsStale);
        throw staleError(group[0]!, 'deleted');
      }
      checkCount(stateOf(group[0]!).type, count, group.length);
    }
  }
}

/** A `check()` that fails in a hook stops the delete. */
async function checked(model: Entity, hook: () => unknown): Promise<void> {
  const state = stateOf(model);
  state.issues = [];
  await hook();
  if (state.issues?.length) throw new ValidationError(state.issues, { model: state.type.name });
}

function nulledBy(via: BelongsTo): readonly Field[] {
  return via.clearedFields.filter((field) => field.nullable);
}

export function withoutKey(via: BelongsTo): Cells {
  const nulled = nulledBy(via);
  return via.owner.table.fields.map((field) => (nulled.includes(field) ? null : undefined));
}

function hasMoved(via: BelongsTo, child: Entity): boolean {
  if (!via.fields.some((field) => fieldChanged(child, field))) return false;
  return Boolean(via.slot(child)?.parent) || via.requestId(child) !== undefined;
}
