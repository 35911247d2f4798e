import { hasEdits } from '../associations/edits.js';
import { linksIfAny, parentsOf } from '../associations/links.js';
import { assignedParents, holdBackKey, isRemoved, settleChild } from '../associations/membership.js';
import { reconcile } from '../associations/reconcile.js';
import { runtimeAssociationsOf } from '../associations/runtime-associations.js';
import { currentContext, type Context } from '../context/context.js';
import { groupBy } from '../language/group-by.js';
import { isDeleted, isNew, stateOf, type Entity } from '../records/entity.js';
import { watchForHooks } from '../records/hook-changes.js';
import { hasAfterCommit, hasAfterSave, hasHooksBeforeWrite } from '../records/hooks.js';
import type { Claim } from './claims.js';
import { computedBy, readComputed } from './computed.js';
import { runDelete } from './delete-run.js';
import { childrenOf, graphOf, needsWrite } from './graph.js';
import { InsertBuffer } from './insert-buffer.js';
import { gone } from './missed-rows.js';
import { checkRules, runHooksBeforeWrite } from './preparing.js';
import { confirmAdded, hasDepartures, orphansOf, settleDepartures } from './removals.js';
import { updateModel } from './row-writer.js';
import { SaveEntry } from './save-entry.js';
import { markUnderWay } from './under-way.js';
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
  /** The models whose hooks run. */
  readonly #prepared: SaveEntry[] = [];
  readonly #marks: (() => void)[] = [];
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

  /** The guards run once the models are this save's. */
  async run(roots: readonly Entity[], guards: readonly (() => void)[]): Promise<void> {
    try {
      await this.#save(roots, guards);
    } finally {
      for (const unmark of this.#marks) unmark();
    }
  }

  async #save(roots: readonly Entity[], guards: readonly (() => void)[]): Promise<void> {
    let graph: readonly Entity[] = [];
    await this.#claim.takeAll(() =>
      (graph = graphOf(roots)).filter((model, n) => n < roots.length || needsWrite(model)),
    );
    for (const guard of guards) guard();
    if (graph.some((model) => this.#hasHooks(model) || hasAfterSave(model))) {
      for (const model of graph)
        for (const each of [model, ...parentsOf(model).flatMap(({ parent }) => parent ?? [])])
          watchForHooks(this.#context, each, this.#claim.holds(each));
    }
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
  }

  async #runWaves(): Promise<void> {
    while (this.#wave.length > 0) {
      const owners = await this.#writeWave();
      this.#wave = [];
      await this.#visitDependents(owners);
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
    // Where a parent can have only one child, the old one makes way first.
    const replacing = wave.flatMap((entry) =>
      assignedParents(entry.model).flatMap(({ via, parent }) =>
        via.unique && !isNew(parent) ? [[parent, entry] as const] : [],
      ),
    );
    for (const entry of replacing.length > 0 ? await this.#release(new Map(replacing)) : [])
      await this.#write(entry);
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

    this.#context.transaction!.attempt?.touch(model);
    watchForHooks(this.#context, model, true);
    this.#prepared.push(entry);
    if (from) this.#marks.push(markUnderWay([model]));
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

  async #visitDependents(wave: readonly SaveEntry[]): Promise<void> {
    const entries = wave.filter(({ model }) => linksIfAny(model) && !isNew(model) && !isDeleted(model));
    const owners = entries.map(({ model }) => model);
    if (owners.some(hasEdits)) await reconcile(owners);
    await this.#release(new Map(entries.map((entry) => [entry.model, entry])));
    await confirmAdded(this.#context, owners);
    for (const entry of entries) {
      for (const [child, association] of childrenOf(entry.model)) this.#reach(child, entry, association);
    }
  }

  /** Deletes, or sets free, the children that were removed from these owners. Each has the entry that answers for it. */
  async #release(owners: ReadonlyMap<Entity, SaveEntry>): Promise<SaveEntry[]> {
    if (![...owners.keys()].some(hasDepartures)) return [];
    const orphans = await orphansOf(this.#context, [...owners.keys()]);
    const stuck = orphans.find(({ via, deletes }) => !deletes && via.nullableFields.length === 0);
    if (stuck) {
      const { owner, via, association } = stuck;
      const message = `${association} cannot lose a ${via.owner.name}, whose ${via.keys[0]!.name} is required: move it, delete it, or declare dependents: 'delete'`;
      owners.get(owner)!.report([{ field: association, message }]);
      throw new Invalid();
    }
    await runDelete(
      this.#claim,
      orphans.filter(({ deletes }) => deletes).map(({ child }) => child),
    );
    return orphans
      .filter(({ deletes }) => !deletes)
      .map(({ owner, child, association }) => {
        // Along another path, the save may have passed this child before it lost its key.
        if (this.#entries.get(child)?.stage === 'written') this.#entries.delete(child);
        return this.#reach(child, owners.get(owner), association);
      });
  }

  /** Dependents first, so that each model's `afterSave` finds all that is below it done. */
  async #runHooksAfterWrite(): Promise<void> {
    for (const entry of this.#prepared.toSorted((a, b) => b.depth - a.depth)) {
      const { model } = entry;
      for (const association of runtimeAssociationsOf(model)) await association.save(model);
      if (hasAfterSave(model)) await model.afterSave();
      const { issues } = stateOf(model).rare;
      if (issues?.length) {
        entry.report(issues);
        throw new Invalid();
      }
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
