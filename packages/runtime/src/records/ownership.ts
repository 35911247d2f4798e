import { tick } from '../context/clock.js';
import type { Transaction } from '../context/transaction.js';
import type { Claim } from './claim.js';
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
  /** Its values at the time. A later change shows that the program still holds it. */
  readonly values: Snapshot;
  /** It was being saved through its owner, so saving that owner again writes it. */
  readonly withOwner: boolean;
}

/** What the owning transaction has done. Each transaction starts a new one. */
interface Tenure {
  /** Always an outermost one. */
  readonly transaction: Transaction;
  /** The instance had changes before the transaction took it, so not all of them are the transaction's. */
  readonly inheritedChanges: boolean;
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
  #tenure: Tenure | undefined = undefined;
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
    return this.#tenure?.transaction.isOpen ? this.#tenure.transaction : undefined;
  }

  /** The owner, though it may have ended. */
  get lastOwner(): Transaction | undefined {
    return this.#tenure?.transaction;
  }

  get abandonment(): Abandonment | undefined {
    return this.#abandonment;
  }

  /** The open transaction that has the row's lock. */
  get lockHolder(): Transaction | undefined {
    return this.#tenure?.locked || this.#tenure?.written ? this.owner : undefined;
  }

  /** The open transaction whose write the instance shows. */
  get writer(): Transaction | undefined {
    return this.#tenure?.written ? this.owner : undefined;
  }

  /** The open transaction that made all of the instance's pending changes. */
  get changer(): Transaction | undefined {
    return this.#tenure?.inheritedChanges ? undefined : this.owner;
  }

  isReadBy(root: Transaction): boolean {
    return this.#tenure?.transaction === root && this.#tenure.read;
  }

  isLockedBy(root: Transaction | undefined): boolean {
    return root !== undefined && this.#tenure?.transaction === root && this.#tenure.locked;
  }

  /** Whether a transaction other than this one has had the row's lock since that moment. */
  wasLockedSince(moment: number, root: Transaction | undefined): boolean {
    return (this.#tenure?.transaction === root ? this.#unlockedAt : this.#lockedUntil) > moment;
  }

  /** Returns false, and changes nothing, when another open transaction owns it. */
  take({ root }: Transaction, inheritedChanges: boolean): boolean {
    if (!this.owner) this.#begin(root, inheritedChanges);
    return this.owner === root;
  }

  /** Only for the owner. A savepoint's rollback takes back what it read. */
  markRead(transaction: Transaction): void {
    if (this.#tenure?.transaction === transaction.root) mark(transaction, this.#tenure, 'read');
  }

  /** The database has given the transaction the row, so it owns the instance, whoever did before. */
  markLocked(transaction: Transaction, how: 'locked' | 'written'): void {
    const { root } = transaction;
    mark(transaction, this.#tenure?.transaction === root ? this.#tenure : this.#begin(root, true), how);
  }

  /** The transaction has made the row, and so knows it whole. A rollback makes the model new, so nothing is undone here. */
  markInserted({ root }: Transaction): void {
    const inheritedChanges = this.#tenure?.transaction !== root || this.#tenure.inheritedChanges;
    this.#tenure = { transaction: root, inheritedChanges, read: true, locked: false, written: true };
  }

  abandon(abandonment: Abandonment): void {
    this.#abandonment = abandonment;
  }

  /** Its changes are wanted after all, or are gone. If the transaction rolls back, it is abandoned again. */
  reclaim(transaction?: Transaction): void {
    const abandonment = this.#abandonment;
    if (!abandonment) return;
    this.#abandonment = undefined;
    transaction?.onRollback(() => (this.#abandonment ??= abandonment));
  }

  /** Its owner has been given another instance of its row, and no longer saves what it was abandoned with. */
  partFromOwner(): void {
    if (this.#abandonment) this.#abandonment = { ...this.#abandonment, withOwner: false };
  }

  markOutdated(): void {
    this.#outdatedAt = tick();
  }

  /** It has been given the row as that was at this moment. */
  markCurrent(moment: number): void {
    if (moment > this.#outdatedAt) this.#outdatedAt = 0;
  }

  get #lockedUntil(): number {
    const tenure = this.#tenure;
    return tenure && (tenure.locked || tenure.written) ? tenure.transaction.endedAt : this.#unlockedAt;
  }

  #begin(transaction: Transaction, inheritedChanges: boolean): Tenure {
    // An owner that has lost the lock is over, though its end may not have been heard yet.
    this.#unlockedAt = Math.min(this.#lockedUntil, tick());
    return (this.#tenure = { transaction, inheritedChanges, read: false, locked: false, written: false });
  }
}

function mark(transaction: Transaction, tenure: Tenure, flag: 'read' | 'locked' | 'written'): void {
  if (tenure[flag]) return;
  tenure[flag] = true;
  if (!transaction.parent) return;
  // A savepoint's rollback takes it back. An owner that has ended keeps it, to tell how long the row was locked.
  transaction.onRollback(() => {
    if (transaction.root.isOpen) tenure[flag] = false;
  });
}
