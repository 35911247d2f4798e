import type { Transaction } from '../context/transaction.js';
import { stateOf, type Entity } from './entity.js';

export function claimOn(model: Entity): Claim | undefined {
  return stateOf(model).ownershipIfAny?.claim;
}

/** Whether a save or a delete outside this transaction is working on the instance. */
export function isSavedByAnother(model: Entity, root: Transaction | undefined): boolean {
  const claim = claimOn(model);
  return claim !== undefined && (!root || claim.transaction?.root !== root);
}

/** A save's or a delete's hold on its models. A second one waits, so that one new model is never inserted twice. */
export class Claim {
  /** Undefined for a save that is one statement outside any transaction. */
  readonly transaction: Transaction | undefined;
  /** Whether the transaction is the save's own, so that what runs in it is the save's doing. */
  readonly hasOwnTransaction: boolean;
  readonly #held: [model: Entity, previous: Claim | undefined][] = [];
  #waiting: (() => void)[] | undefined;

  constructor(transaction: Transaction | undefined, hasOwnTransaction = true) {
    this.hasOwnTransaction = hasOwnTransaction;
    this.transaction = transaction;
  }

  holds(model: Entity): boolean {
    return claimOn(model) === this;
  }

  take(model: Entity): void {
    const previous = claimOn(model);
    if (previous === this) return;
    this.#held.push([model, previous]);
    stateOf(model).ownership.claim = this;
  }

  release(): void {
    for (const [model, previous] of this.#held.splice(0)) {
      const { ownership } = stateOf(model);
      if (ownership.claim === this)
        ownership.claim = previous && previous.#held.length > 0 ? previous : undefined;
    }
    for (const wake of this.#waiting?.splice(0) ?? []) wake();
  }

  /** Resolves with true on release, or with false when the time is up. */
  releasedWithin(ms: number): Promise<boolean> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ms, false);
      (this.#waiting ??= []).push(() => {
        clearTimeout(timer);
        resolve(true);
      });
    });
  }
}
