import { tick } from '../context/clock.js';
import type { Transaction } from '../context/transaction.js';
import type { Claim } from './claim.js';
import type { Entity } from './entity.js';
import type { Snapshot } from './snapshot.js';

/**
 * - `shared`: any finder or getter may hand it out.
 * - `owned`: an open transaction works on it. Another one gets a copy.
 * - `abandoned`: it has changes that were rolled back, or refused as stale. Only whoever holds it sees them.
 * - `outdated`: another instance speaks for its row, so it is read again before it is handed out.
 *
 * docs/architecture.md draws them.
 */
export type OwnershipState = 'shared' | 'owned' | 'abandoned' | 'outdated';

export interface Abandonment {
  readonly at: number;
  /** Its values at the time. A later change shows that the program still holds it. */
  readonly values: Snapshot;
  /** The program has assigned one of its pending values to it again, which those values cannot show. */
  isReassigned: boolean;
  /** The parent through which it was being saved, whose save writes it still. */
  readonly savedWith: Entity | 'any parent' | undefined;
  /** The transaction had found it, so whoever else holds it may know nothing of its changes. */
  readonly wasFound: boolean;
  /** A new instance with just the changes that it had before the transaction, which a rollback must not drop. */
  readonly successor: Entity | undefined;
}

/** What one outermost transaction has done with the instance. */
interface Use {
  readonly transaction: Transaction;
  /** As far as Storm can tell, it has made every one of the instance's pending changes. */
  exclusive: boolean;
  read: boolean;
  /** Its read took the row's lock. */
  locked: boolean;
  /** It has written the row, or has locked it in order to. */
  written: boolean;
}

/** Which transaction owns one instance. It needs no release: it ends with that transaction. */
export class Ownership {
  /** The save or delete that is working on the instance at this moment. */
  claim: Claim | undefined = undefined;
  /** Made for one transaction, since the scope's own instance was not to be had. */
  isCopy = false;
  #use: Use | undefined = undefined;
  #abandonment: Abandonment | undefined = undefined;
  #outdatedAt = 0;
  /** When the last earlier owner to hold the row's lock ended. */
  #unlockedAt = 0;

  get state(): OwnershipState {
    if (this.#abandonment) return 'abandoned';
    if (this.owner) return 'owned';
    return this.isCopy || this.#outdatedAt > 0 ? 'outdated' : 'shared';
  }

  /** The open transaction that works on the instance. */
  get owner(): Transaction | undefined {
    return this.#use?.transaction.isOpen ? this.#use.transaction : undefined;
  }

  /** The owner, though it may have ended. */
  get lastOwner(): Transaction | undefined {
    return this.#use?.transaction;
  }

  /** The owner, if no other task is known to have had a hand in the instance's pending changes. */
  get exclusiveOwner(): Transaction | undefined {
    return this.#use?.exclusive ? this.owner : undefined;
  }

  /** The open transaction that has the row's lock. */
  get lockHolder(): Transaction | undefined {
    return this.#use?.locked || this.#use?.written ? this.owner : undefined;
  }

  /** The open transaction whose write the instance shows. */
  get writer(): Transaction | undefined {
    return this.#use?.written ? this.owner : undefined;
  }

  get abandonment(): Abandonment | undefined {
    return this.#abandonment;
  }

  isReadBy(root: Transaction): boolean {
    return this.#use?.transaction === root && this.#use.read;
  }

  isLockedBy(root: Transaction): boolean {
    return this.#use?.transaction === root && this.#use.locked;
  }

  /** Whether a transaction other than this one has had the row's lock since that moment. */
  wasLockedSince(moment: number, root: Transaction | undefined): boolean {
    return (this.#use?.transaction === root ? this.#unlockedAt : this.#lockedUntil) > moment;
  }

  /** Only while it has no owner. */
  acquire({ root }: Transaction, exclusive: boolean): void {
    this.#begin(root, exclusive);
  }

  /** A task outside the owning transaction has got hold of the instance. */
  endExclusiveUse(): void {
    if (this.#use) this.#use.exclusive = false;
  }

  /** Does nothing unless the transaction is the owner. */
  markRead(transaction: Transaction): void {
    if (this.#use?.transaction === transaction.root) mark(transaction, this.#use, 'read');
  }

  /** The database has given the transaction the row, so it owns the instance, whoever did before. */
  markLocked(transaction: Transaction, how: 'locked' | 'written'): void {
    const { root } = transaction;
    mark(transaction, this.#use?.transaction === root ? this.#use : this.#begin(root, false), how);
  }

  /** The transaction has made the row, and so knows it whole. A rollback makes the model new, so nothing is undone here. */
  markInserted({ root }: Transaction): void {
    this.#use = { transaction: root, exclusive: true, read: true, locked: false, written: true };
  }

  /** With `within`, a retry of that transaction takes it back. */
  abandon(abandonment: Abandonment, within?: Transaction): void {
    const earlier = this.#abandonment;
    this.#abandonment = abandonment;
    if (within && (earlier?.at ?? 0) < within.root.startedAt)
      within.onRetry(() => (this.#abandonment = earlier));
  }

  /** Its changes are wanted after all, or are gone. If the transaction rolls back, it is abandoned again. */
  reclaim(transaction?: Transaction): void {
    const abandonment = this.#abandonment;
    if (!abandonment) return;
    this.#abandonment = undefined;
    transaction?.onRollback(() => (this.#abandonment ??= abandonment));
  }

  markOutdated(): void {
    this.#outdatedAt = tick();
  }

  /** It has been given the row as that was at this moment. */
  markCurrent(moment: number): void {
    if (moment > this.#outdatedAt) this.#outdatedAt = 0;
  }

  get #lockedUntil(): number {
    const use = this.#use;
    return use && (use.locked || use.written) ? use.transaction.endedAt : this.#unlockedAt;
  }

  #begin(transaction: Transaction, exclusive: boolean): Use {
    // An owner that has lost the lock is over, though its end may not have been heard yet.
    this.#unlockedAt = Math.min(this.#lockedUntil, tick());
    return (this.#use = { transaction, exclusive, read: false, locked: false, written: false });
  }
}

function mark(transaction: Transaction, use: Use, flag: 'read' | 'locked' | 'written'): void {
  if (use[flag]) return;
  use[flag] = true;
  if (!transaction.parent) return;
  // A savepoint's rollback takes it back. An owner that has ended keeps it, to tell how long the row was locked.
  transaction.onRollback(() => {
    if (transaction.root.isOpen) use[flag] = false;
  });
}
