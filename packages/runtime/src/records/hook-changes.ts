import { tick } from '../context/clock.js';
import { currentContext, type Context } from '../context/context.js';
import type { Transaction } from '../context/transaction.js';
import { StaleModelError } from '../errors/errors.js';
import { onAssignment } from './assignments.js';
import { stateOf, type Entity } from './entity.js';
import { Snapshot } from './snapshot.js';

// Inside a save or a delete, what happens to a model is the doing of Storm or of a hook, and a rollback takes
// it back; else a second try would hash a password twice. What other tasks assign stays.

/**
 * - `claimed`: it is being saved, so no other task should change it.
 * - `held`: other tasks may hold it.
 * - `private`: the save has loaded it, and no other task has it yet.
 */
type Exposure = 'claimed' | 'held' | 'private';

/** Listening to a model slows it down. Beyond these, a failed save takes back whatever was assigned while it ran. */
const MOST_LISTENED_TO = 100;
const listenedTo = new WeakMap<Transaction, number>();

const undoneAt = new WeakMap<Entity, number>();
/** The watchers of `private` models. */
const unexposed = new Map<Entity, HookWatcher>();

class HookWatcher {
  readonly transaction: Transaction;
  readonly #model: Entity;
  readonly #before: Snapshot;
  #after: Snapshot | undefined;
  #stopListening: (() => void) | undefined;

  constructor(transaction: Transaction, model: Entity, exposure: Exposure) {
    this.transaction = transaction;
    this.#model = model;
    this.#before = new Snapshot(model);
    if (exposure === 'held') this.listen();
    if (exposure === 'private') unexposed.set(model, this);
  }

  listen(): void {
    unexposed.delete(this.#model);
    const count = listenedTo.get(this.transaction) ?? 0;
    if (count >= MOST_LISTENED_TO) return;
    listenedTo.set(this.transaction, count + 1);
    this.#stopListening = onAssignment(this.#model, (field) => {
      if (!this.transaction.isOpen) return;
      if (currentContext().transaction?.isWithin(this.transaction)) this.#before.recall(field);
      else this.#before.forget(field);
    });
  }

  /** The save is done. What changes from now on is the program's doing. */
  finish(): void {
    this.#stop();
    this.#after = new Snapshot(this.#model);
  }

  undo(): void {
    this.#stop();
    if (!this.#after && !this.#before.current) undoneAt.set(this.#model, tick());
    this.#before.restore(this.#after);
  }

  #stop(): void {
    this.#stopListening?.();
    if (unexposed.get(this.#model) === this) unexposed.delete(this.#model);
  }
}

export function watchForHooks({ transaction }: Context, model: Entity, exposure: Exposure): void {
  if (!transaction?.implicit) return;
  const isClaimed = stateOf(model).ownershipIfAny?.claim?.transaction?.root === transaction.root;
  transaction.watch(model, () => new HookWatcher(transaction, model, isClaimed ? 'claimed' : exposure));
}

/** The model is being handed out, perhaps to another task than the save that loaded it. */
export function noteOtherUser(transaction: Transaction | undefined, model: Entity): void {
  const watcher = unexposed.size > 0 ? unexposed.get(model) : undefined;
  if (watcher && !transaction?.isWithin(watcher.transaction)) watcher.listen();
}

/**
 * A failed save takes back every change that was made to its own model while it ran. So a save that must wait for
 * another calls this, and after the wait calls the result, which throws if it lost a value.
 */
export function guardChanges(model: Entity): () => void {
  const [asked, moment] = [new Snapshot(model), tick()];
  return () => {
    if ((undoneAt.get(model) ?? 0) < moment || asked.current) return;
    const { name } = stateOf(model).type;
    throw new StaleModelError(
      `${name}: another save of this instance failed, and took back the changes that were made while it ran. Make them again, and await each save.`,
      { model: name },
    );
  };
}
