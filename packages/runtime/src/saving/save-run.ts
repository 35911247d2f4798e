import { hasEdits } from '../associations/edits.js';
import { assignedParents, holdBackKey, isRemoved, settleChild } from '../associations/membership.js';
import { reconcile } from '../associations/reconcile.js';
import { runtimeAssociationsOf } from '../associations/runtime-associations.js';
import { currentContext, type Context } from '../context/context.js';
import { groupBy } from '../language/group-by.js';
import { isDeleted, isNew, stateOf, type Entity } from '../records/entity.js';
import { hasAfterCommit, hasAfterSave, hasHooksBeforeWrite } from '../records/hooks.js';
import { Snapshot } from '../records/snapshot.js';
import type { Claim } from './claims.js';
import { DeleteRun } from './delete-run.js';
import { childrenOf, modelsToWrite, needsWrite } from './graph.js';
import { InsertBuffer } from './insert-buffer.js';
import { checkRules, runHooksBeforeWrite } from './preparing.js';
import { hasDepartures, removalsOf, settleDepartures } from './removals.js';
import { computedBy, gone, readComputed, updateModel } from './row-writer.js';
import { SaveEntry } from './save-entry.js';
import { checkCrossing } from './unit.js';

/** Rolls back a save that has reported its issues. */
export class Invalid extends Error {}

/**
 * One save of a graph of models, inside a transaction. It goes in waves: the models, with the new parents
 * that each needs first; then their removed children; then the children that they hold.
 */
export class SaveRun {
  readonly #context: Context = currentContext();
  readonly #claim: Claim;
  /** Fixtures are saved with no hooks. */
  readonly #seeding: boolean;
  readonly #entries = new Map<Entity, SaveEntry>();
  readonly #inserts = new InsertBuffer(this.#context);
  /** The models whose hooks run, each with what finishes the record of its changes. */
  readonly #prepared = new Map<SaveEntry, () => void>();
  /** Those that wait for a parent now. Meeting one again means a cycle. */
  readonly #path = new Set<SaveEntry>();
  /** Those written with a null key, to break a cycle. */
  readonly #unfinished: SaveEntry[] = [];
  readonly #postponed = new Set<Entity>();
  #wave: SaveEntry[] = [];
  #invalid = false;

  constructor(claim: Claim, seeding: boolean) {
    this.#claim = claim;
    this.#seeding = seeding;
  }

  async run(roots: readonly Entity[]): Promise<void> {
    await this.#claim.takeAll(() => modelsToWrite(roots));
    for (const model of roots) stateOf(this.#reach(model).model).rare.issues = undefined;
    await this.#runWaves();
    // A root that was removed from its owner has waited for that owner's save, which may not have been among these.
    for (const model of this.#postponed)
      if (!isDeleted(model) && this.#entries.delete(model)) this.#reach(model);
    await this.#runWaves();
    for (const entry of this.#unfinished) await this.#update(entry);
    if (this.#invalid) throw new Invalid();
    for (const model of this.#entries.keys()) settleDepartures(model);
    if (!this.#seeding) await this.#runHooksAfterWrite();
    for (const finish of this.#prepared.values()) finish();
  }

  async #runWaves(): Promise<void> {
    while (this.#wave.length > 0) {
      const owners = await this.#writeWave();
      this.#wave = [];
      for (const entry of owners) await this.#visitDependents(entry);
    }
  }

  #reach(model: Entity, from?: SaveEntry, association?: string): SaveEntry {
    let entry = this.#entries.get(model);
    if (!entry) {
      this.#entries.set(model, (entry = new SaveEntry(this.#context, model, from, association)));
      this.#wave.push(entry);
    }
    return entry;
  }

  async #writeWave(): Promise<SaveEntry[]> {
    const wave = (this.#wave = [...groupBy(this.#wave, ({ model }) => stateOf(model).type).values()].flat());
    const related = wave.flatMap(({ model }) => [
      model,
      ...assignedParents(model).map(({ parent }) => parent),
    ]);
    if (related.some(hasEdits)) await reconcile(related);
    // Parents that no hook can take away go first, so that they, and then their children, share an INSERT.
    for (const entry of wave.length > 1
      ? wave.filter(({ model }) => !this.#hasHooks(model) && !isRemoved(model))
      : []) {
      for (const { via, parent } of assignedParents(entry.model))
        if (isNew(parent)) await this.#write(this.#reach(parent, entry, via.name));
    }
    for (const entry of wave) {
      if (await this.#write(entry)) continue;
      const message =
        'it and its new parents each need the other saved first; make one of their keys nullable';
      this.#fail(entry, () =>
        entry.report([{ message: `${entry.binding.type.name} cannot be saved: ${message}` }]),
      );
    }
    if (this.#invalid) throw new Invalid();
    await this.#inserts.flush();
    return wave;
  }

  /** Answers false when the model is part of a cycle that it cannot break. */
  async #write(entry: SaveEntry): Promise<boolean> {
    const { model } = entry;
    if (this.#path.has(entry)) return false;
    if (entry.stage === 'reached') await this.#prepare(entry);
    if (entry.stage !== 'prepared') return true;

    this.#path.add(entry);
    let deferred = false;
    for (const { via, parent } of assignedParents(model).filter((each) => isNew(each.parent))) {
      const parentEntry = this.#reach(parent, entry, via.name);
      if (!(await this.#write(parentEntry))) {
        if (via.nullableFields.length === 0) return !this.#path.delete(entry);
        deferred = true;
      } else if (parentEntry.stage === 'buffered') await this.#inserts.flush();
    }
    this.#path.delete(entry);

    if (!isNew(model)) {
      if (!deferred) await this.#update(entry);
    } else {
      const cells = checkRules(entry, this.#seeding);
      if (!cells) this.#fail(entry);
      else if (!this.#invalid) {
        for (const { via, parent } of deferred ? assignedParents(model) : []) {
          if (!isNew(parent)) continue;
          holdBackKey(via, model, parent);
          for (const field of via.keys) if (field.nullable) cells[field.index] = null;
        }
        await this.#inserts.add(entry, cells);
      }
    }
    if (deferred) this.#unfinished.push(entry);
    if (entry.stage === 'prepared') entry.stage = 'written';
    return true;
  }

  async #prepare(entry: SaveEntry): Promise<void> {
    const { model, from } = entry;
    if (!this.#claim.holds(model) && needsWrite(model)) await this.#claim.takeAll(() => [model]);
    const postponed = !from && isRemoved(model) && !this.#postponed.has(model);
    if (postponed) this.#postponed.add(model);
    if (postponed || (from && (isDeleted(model) || isRemoved(model) || !needsWrite(model)))) {
      if (!isRemoved(model)) settleChild(model);
      entry.stage = 'written';
      return;
    }
    if (isDeleted(model)) throw gone(model);
    const { type, rare } = stateOf(model);
    if (!this.#seeding) type.checkWritable();
    if (from) checkCrossing(from.binding, type);
    if (from) rare.issues = undefined;

    const transaction = this.#context.transaction!;
    transaction.attempt?.touch(model);
    const before = new Snapshot(model);
    let after: Snapshot | undefined;
    transaction.onRollback(() => before.restore(after));
    this.#prepared.set(entry, () => (after = new Snapshot(model)));
    entry.stage = 'prepared';
    if (!this.#hasHooks(model)) {
      if (assignedParents(model).some(({ parent }) => isNew(parent)) && !checkRules(entry, this.#seeding))
        this.#fail(entry);
      return;
    }
    // A hook may query, and must find the rows that came before it.
    await this.#inserts.flush();
    if (!(await runHooksBeforeWrite(entry))) this.#fail(entry);
  }

  async #update(entry: SaveEntry): Promise<void> {
    const cells = checkRules(entry, this.#seeding);
    if (!cells) return this.#fail(entry);
    if (this.#invalid) return;
    await this.#inserts.flush();
    await updateModel(this.#context, entry.model, cells);
    await readComputed(this.#context, entry.binding, [entry.model], computedBy(entry.binding, cells, false));
  }

  async #visitDependents(entry: SaveEntry): Promise<void> {
    const { model } = entry;
    if (isNew(model) || isDeleted(model)) return;
    if (hasEdits(model)) await reconcile([model]);
    if (hasDepartures(model)) {
      const { toDelete, toSetFree, issues } = await removalsOf(this.#context, model);
      if (issues.length > 0) {
        entry.report(issues);
        throw new Invalid();
      }
      await new DeleteRun(this.#claim).run(toDelete);
      for (const [child, association] of toSetFree) {
        // Along another path, the save may have passed this child before it lost its key.
        if (this.#entries.get(child)?.stage === 'written') this.#entries.delete(child);
        this.#reach(child, entry, association);
      }
    }
    for (const [child, association] of childrenOf(model)) this.#reach(child, entry, association);
  }

  /** Dependents first, so that each model's `afterSave` finds all that is below it done. */
  async #runHooksAfterWrite(): Promise<void> {
    for (const { model } of [...this.#prepared.keys()].sort((a, b) => b.depth - a.depth)) {
      for (const association of runtimeAssociationsOf(model)) await association.save(model);
      if (hasAfterSave(model)) await model.afterSave();
      if (hasAfterCommit(model)) this.#context.transaction!.afterCommit(model, () => model.afterCommit());
    }
  }

  #hasHooks(model: Entity): boolean {
    return !this.#seeding && hasHooksBeforeWrite(model);
  }

  #fail(entry: SaveEntry, report?: () => void): void {
    report?.();
    entry.stage = 'invalid';
    this.#invalid = true;
  }
}
