import type { BelongsTo } from '../associations/belongs-to.js';
import { hasEdits } from '../associations/edits.js';
import { linksIfAny, parentsOf } from '../associations/links.js';
import { assignedParents, holdBackKey, isRemoved, markChildSaved } from '../associations/membership.js';
import { resolveEdits } from '../associations/resolve-edits.js';
import { keepRolledBackEdits } from '../associations/rolled-back-edits.js';
import { currentContext, type Context } from '../context/context.js';
import { explicitRoot } from '../context/transaction.js';
import { groupBy } from '../language/group-by.js';
import type { Claim } from '../records/claim.js';
import { isDeleted, isNew, stateOf, type Entity } from '../records/entity.js';
import { watchForHooks } from '../records/hook-changes.js';
import { hasAfterSave, hasHooksBeforeWrite } from '../records/hooks.js';
import { claimAll, showsAnothersWrite } from './claiming.js';
import { computedBy, readComputed } from './computed.js';
import { settleContestedChildren } from './contested-children.js';
import { runDelete } from './delete-run.js';
import { addedTo, childrenOf, graphOf, needsWrite } from './graph.js';
import { InsertBuffer } from './insert-buffer.js';
import { deletedError } from './missed-rows.js';
import { checkRules, runHooksAfterWrite, runHooksBeforeWrite } from './save-hooks.js';
import { confirmAdded, hasDepartures, orphansOf, forgetSavedDepartures } from './removals.js';
import { removePredecessors, replacementsBy, vacate, type Occupant } from './replacements.js';
import { updateModel } from './row-writer.js';
import { InvalidSave, SaveEntry } from './save-entry.js';
import { markAwaitingWrite } from './in-progress.js';
import { checkStaysVolatile } from './own-transaction.js';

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
  /** For each child that replaces a hasOne's, the children that must leave first. */
  readonly #occupants = new Map<Entity, Occupant[]>();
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
    const root = explicitRoot(this.#context.transaction);
    if (root && roots.some(linksIfAny)) await settleContestedChildren(root, roots);
    let graph: readonly Entity[] = [];
    await claimAll(this.#claim, () =>
      (graph = graphOf(roots)).filter(
        (model, n) =>
          n < roots.length ||
          needsWrite(model) ||
          (showsAnothersWrite(this.#claim, model) && !stateOf(model).ownership.exclusiveOwner),
      ),
    );
    for (const guard of guards) guard();
    for (const model of graph)
      if (this.#claim.holds(model) || linksIfAny(model)?.holdsEdits()) keepRolledBackEdits(model);
    if (graph.some((model) => this.#hasHooks(model) || hasAfterSave(model))) {
      for (const model of graph.filter((each) => this.#claim.holds(each))) {
        watchForHooks(this.#context, model, 'claimed');
        for (const { parent } of parentsOf(model)) if (parent) watchForHooks(this.#context, parent, 'held');
      }
    }
    // Before any hook or write, so that a row which they make is not taken for one that was there.
    if (graph.some(hasEdits)) await resolveEdits(graph);
    for (const model of roots) stateOf(this.#reach(model).model).issues = undefined;
    await this.#runWaves();
    // A root that was removed from its owner has waited for that owner's save, which may not have been among these.
    for (const model of this.#postponed)
      if (!isDeleted(model) && this.#entries.delete(model)) this.#reach(model);
    await this.#runWaves();
    for (const entry of this.#unfinished) await this.#update(entry);
    if (this.#invalid) throw new InvalidSave();
    for (const model of this.#entries.keys()) forgetSavedDepartures(this.#context, model);
    if (!this.#seeding) await runHooksAfterWrite(this.#context, this.#prepared);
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
    const models = wave.map(({ model }) => model);
    const parents = models.flatMap((model) => assignedParents(model).map(({ parent }) => parent));
    if (models.some(hasEdits) || parents.some(hasEdits)) await resolveEdits(models, parents);
    // Where a parent can have only one child, the old one makes way first.
    await this.#makeRoomFor(wave.map((entry) => [entry.model, entry]));
    const replacing = wave.flatMap((entry) =>
      assignedParents(entry.model)
        .filter(({ via, parent }) => !isNew(parent) && via.isPending(entry.model))
        .filter(({ via }) => via.unique || via.slot(entry.model)?.replaces)
        .map((assigned) => ({ ...assigned, entry })),
    );
    for (const [via, group] of groupBy(replacing, (each) => each.via))
      for (const entry of await this.#release(
        new Map(group.map(({ parent, entry }) => [parent, entry])),
        via,
      ))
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
    if (this.#invalid) throw new InvalidSave();
    await this.#inserts.flush();
    return wave;
  }

  /** Removes the children that these replace, and brings into the save those that are moving out of their way. */
  async #makeRoomFor(children: readonly (readonly [Entity, SaveEntry])[]): Promise<void> {
    const reachedFrom = new Map(children.filter(([child]) => !this.#occupants.has(child)));
    const replacements = [...reachedFrom.keys()].flatMap(replacementsBy);
    if (replacements.length === 0) return;
    for (const { child, parent, association } of replacements) {
      checkStaysVolatile(stateOf(parent).binding!, association.target);
      this.#occupants.set(child, []);
    }
    const occupants = await removePredecessors(this.#context, replacements, this.#entries.keys());
    for (const occupant of occupants) this.#occupants.get(occupant.of.child)?.push(occupant);
    await this.#makeRoomFor(
      occupants.map(({ model, of }) => [
        model,
        this.#reach(model, reachedFrom.get(of.child), of.association.name),
      ]),
    );
  }

  /** Writes the children whose unique key this one takes. */
  async #writeOccupants(entry: SaveEntry): Promise<void> {
    for (const occupant of this.#occupants.get(entry.model) ?? []) {
      const { model, via, of } = occupant;
      if (await this.#write(this.#reach(model, entry, of.association.name))) continue;
      if (via.nullableFields.length > 0) await vacate(this.#context, occupant);
      else {
        const message = `${of.association.label} cannot be swapped, since ${via.owner.name}.${via.keys[0]!.name} is unique and required: make it nullable, or swap the other fields`;
        this.#fail(entry, () => entry.report([{ message }]));
      }
    }
  }

  /** Returns false when the model is part of a cycle that it cannot break. */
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
        if (via.nullableFields.length === 0) {
          this.#path.delete(entry);
          return false;
        }
        deferred = true;
      } else if (parentEntry.stage === 'buffered') await this.#inserts.flush();
    }
    if (this.#occupants.has(model)) await this.#writeOccupants(entry);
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
          for (const field of via.keys) if (via.clearedFields.includes(field)) cells[field.index] = null;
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
    if (!this.#claim.holds(model) && needsWrite(model)) await claimAll(this.#claim, () => [model]);
    const postponed = !from && isRemoved(model) && !this.#postponed.has(model);
    if (postponed) this.#postponed.add(model);
    if (postponed || (from && (isDeleted(model) || isRemoved(model) || !needsWrite(model)))) {
      if (!isRemoved(model)) markChildSaved(model);
      entry.stage = 'written';
      return;
    }
    if (isDeleted(model)) throw deletedError(model);
    const { type } = stateOf(model);
    if (!this.#seeding) type.checkWritable();
    if (from) checkStaysVolatile(from.binding, type);
    if (from) stateOf(model).issues = undefined;

    this.#context.transaction!.attempt?.touch(model);
    watchForHooks(this.#context, model, 'claimed');
    entry.notePath();
    this.#prepared.push(entry);
    if (from) this.#marks.push(markAwaitingWrite([model]));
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
    if (owners.some(hasEdits)) await resolveEdits(owners);
    await this.#makeRoomFor(
      entries.flatMap((entry) => addedTo(entry.model).map((child) => [child, entry] as const)),
    );
    await this.#release(new Map(entries.map((entry) => [entry.model, entry])));
    await confirmAdded(this.#context, owners);
    for (const entry of entries) {
      for (const [child, association] of childrenOf(entry.model)) this.#reach(child, entry, association);
    }
  }

  /** Deletes, or sets free, the children that were removed from these owners. Each owner comes with the entry that reports its errors. */
  async #release(owners: ReadonlyMap<Entity, SaveEntry>, only?: BelongsTo): Promise<SaveEntry[]> {
    if (![...owners.keys()].some(hasDepartures)) return [];
    const orphans = await orphansOf(this.#context, [...owners.keys()], only);
    const stuck = orphans.find(({ via, deletes }) => !deletes && via.nullableFields.length === 0);
    if (stuck) {
      const { owner, via, association } = stuck;
      const message = `${association} cannot lose a ${via.owner.name}, whose ${via.keys[0]!.name} is required: move it, delete it, or declare dependents: 'delete'`;
      owners.get(owner)!.report([{ field: association, message }]);
      throw new InvalidSave();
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

  #hasHooks(model: Entity): boolean {
    return !this.#seeding && hasHooksBeforeWrite(model);
  }

  #fail(entry: SaveEntry, report?: () => void): void {
    report?.();
    entry.stage = 'invalid';
    this.#invalid = true;
  }
}
