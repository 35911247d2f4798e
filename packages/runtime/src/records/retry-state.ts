import { tick } from '../context/clock.js';
import type { Context } from '../context/context.js';
import { explicitRoot, type Attempt } from '../context/transaction.js';
import { hasChanges } from './changes.js';
import { stateOf, type Entity } from './entity.js';
import { liveModels } from './live-models.js';
import { Snapshot } from './snapshot.js';

/** Whether some other open transaction is working on it. */
function isOwned(model: Entity): boolean {
  return explicitRoot(stateOf(model).ownershipIfAny?.owner) !== undefined;
}

/**
 * The models as they were when a transaction with `retries` began.
 *
 * Only models that the transaction has saved or found are put back: any other that changed
 * meanwhile may be the work of another task. When a later attempt does turn to such a model,
 * a failed attempt may have changed it already, so that attempt is rolled back and run again.
 */
export class RetryState implements Attempt {
  /** The attempt used a model that carried an earlier attempt's change. */
  mustRerun = false;

  readonly startedAt: number = tick();
  /** Undefined for a model that had no pending change, or only another transaction's. */
  readonly #atEntry = new Map<Entity, Snapshot | undefined>();
  readonly #touched = new Set<Entity>();
  readonly #suspects = new Set<Entity>();
  #unknown: Entity | undefined;
  #restored = false;

  constructor(context: Context) {
    for (const model of liveModels(context))
      this.#atEntry.set(
        model,
        hasChanges(model) && !explicitRoot(stateOf(model).ownershipIfAny?.exclusiveOwner)
          ? new Snapshot(model)
          : undefined,
      );
  }

  /** A changed model from before the transaction whose state at entry is not known, so that no retry is safe. */
  get unknown(): Entity | undefined {
    return this.#unknown;
  }

  get isRetry(): boolean {
    return this.#restored;
  }

  touch(model: Entity): void {
    // Another task may have loaded it since, or have saved or taken back what was pending.
    if (!this.#touched.has(model) && !hasChanges(model)) this.#atEntry.set(model, undefined);
    if (this.#atEntry.has(model)) {
      this.#touched.add(model);
      if (this.#suspects.has(model)) this.mustRerun = true;
    } else if (
      stateOf(model).readAt < this.startedAt &&
      stateOf(model).ownershipIfAny?.lastOwner?.attempt !== this
    )
      this.#unknown = model;
  }

  /** Models remember their last transaction, which must not keep all the others alive. */
  close(): void {
    for (const models of [this.#atEntry, this.#touched, this.#suspects]) models.clear();
  }

  /** After the rollback, and before the next attempt. */
  restore(): void {
    this.mustRerun = false;
    this.#restored = true;
    this.#suspects.clear();
    for (const [model, snapshot] of this.#atEntry) {
      if ((snapshot ? snapshot.current : !hasChanges(model)) || isOwned(model)) continue;
      const { type, row } = stateOf(model);
      if (!this.#touched.has(model)) this.#suspects.add(model);
      else if (snapshot) snapshot.restore();
      else if (row) type.read(model, row);
    }
  }
}
