import type { Context } from '../context/context.js';
import type { Transaction } from '../context/transaction.js';
import { TransactionError } from '../errors/errors.js';
import { stateOf, type Entity } from '../records/entity.js';

const PATIENCE_MS = 30_000;

function claimOn(model: Entity): Claim | undefined {
  return stateOf(model).rareIfAny?.claim as Claim | undefined;
}

/** The transaction has locked these models' rows to write them, so it must wait for no save that waits for the rows. */
export function noteRowLocks({ transaction }: Context, models: readonly Entity[]): void {
  for (const model of models) stateOf(model).rare.writer = transaction!.root;
}

/** A save's or a delete's hold on its models. A second one waits, so that one new model is never inserted twice. */
export class Claim {
  /** What runs inside it, such as a hook that saves its own model, need not wait. */
  readonly #transaction: Transaction | undefined;
  readonly #held: [Entity, Claim | undefined][] = [];
  #waiting: (() => void)[] | undefined;

  constructor(transaction: Transaction | undefined) {
    this.#transaction = transaction;
  }

  static isFree(model: Entity): boolean {
    return claimOn(model) === undefined;
  }

  /** Takes all the models or none, so that two saves never each hold what the other wants. */
  async takeAll(models: () => readonly Entity[]): Promise<void> {
    for (;;) {
      const wanted = models();
      const busy = wanted.find((model) => this.#mustWaitFor(model));
      if (!busy) return wanted.forEach((model) => this.take(model));
      await claimOn(busy)!.#released(busy);
    }
  }

  holds(model: Entity): boolean {
    return claimOn(model) === this;
  }

  take(model: Entity): void {
    const previous = claimOn(model);
    if (previous === this) return;
    this.#held.push([model, previous]);
    stateOf(model).rare.claim = this;
  }

  readonly release = (): void => {
    for (const [model, previous] of this.#held.splice(0)) {
      const { rare } = stateOf(model);
      if (rare.claim === this) rare.claim = previous && previous.#held.length > 0 ? previous : undefined;
    }
    for (const wake of this.#waiting?.splice(0) ?? []) wake();
  };

  #mustWaitFor(model: Entity): boolean {
    const other = claimOn(model);
    if (!other || other === this) return false;
    // Our transaction has the row's lock, so a save from outside it is waiting for us.
    const root = this.#transaction?.root;
    const { writer, locker } = stateOf(model).rare;
    if (root && (writer === root || locker === root) && other.#transaction?.root !== root) return false;
    return !(other.#transaction && this.#transaction?.isWithin(other.#transaction));
  }

  #released(model: Entity): Promise<void> {
    const { name } = stateOf(model).type;
    return new Promise((resolve, reject) => {
      const message = `${name}: waited ${PATIENCE_MS} ms for another save or delete of this instance, which may be waiting for a row that this one has locked. Run them in one transaction(), or give each its own instance.`;
      const timer = setTimeout(() => reject(new TransactionError(message, { model: name })), PATIENCE_MS);
      (this.#waiting ??= []).push(() => {
        clearTimeout(timer);
        resolve();
      });
    });
  }
}
