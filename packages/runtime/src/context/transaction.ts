import { andThen, settle, type Awaitable } from '../language/awaitable.js';
import { Mutex } from '../language/mutex.js';
import type { Isolation } from '../dialects/dialect.js';
import { TransactionError } from '../errors/errors.js';
import type { Persistence, Session, Store } from '../persistence/persistence.js';
import { outlived } from '../persistence/session-health.js';
import { tick, type TableHistory } from './clock.js';
import type { DataSource } from './data-source.js';
import { defaultSource } from './default-source.js';
import { Journal, type EndListener } from './journal.js';

const MAX_DEPTH = 1000;

/** Hears of the models that an attempt of a transaction with `retries` works on. */
export interface Attempt {
  /** When the first attempt began, and whether this is a later one. */
  readonly startedAt: number;
  readonly isRetry: boolean;
  touch(model: object): void;
  /** Puts them back for the next attempt. */
  restore(): void;
}

export interface TransactionSettings {
  readonly isolation?: Isolation | undefined;
  readonly attempt?: Attempt | undefined;
  /** Opened by a save or a delete, so that what changes in it is its hooks' doing. */
  readonly implicit?: boolean | undefined;
  /** Opened by Kysely, whose callback runs in the transaction around it. */
  readonly byKysely?: boolean | undefined;
}

/** A transaction, or a savepoint within one. It begins on each database when it first needs to. */
export class Transaction {
  readonly parent: Transaction | undefined;
  readonly root: Transaction;
  readonly depth: number;
  readonly isolation: Isolation | undefined;
  readonly attempt: Attempt | undefined;
  /** Whether it is a save or a delete, or lies within one. */
  readonly implicit: boolean;
  readonly startedAt: number = tick();
  /** The default database when it began. That stays its own, though it is being closed. */
  readonly home: DataSource | undefined = defaultSource();
  endedAt = Infinity;
  /** Held by a write, or by a nested transaction for its whole life, so that its rollback erases only its own work. */
  readonly turn: Mutex = new Mutex();
  #state: 'open' | 'ending' | 'committed' | 'rolledBack' = 'open';
  readonly #byKysely: boolean;
  #child: Transaction | undefined;
  #watched: Map<object, { finish?(): void }> | undefined;
  readonly #sessions = new Map<Persistence, Awaitable<Session>>();
  /** The tables written, and whether blindly. */
  readonly #written = new Map<TableHistory, boolean>();
  readonly #journal = new Journal();
  /** Reads of the transaction around this one that wait for it to end. */
  #waitingReads: (() => void)[] | undefined;

  /** A nested one is made only while it holds its parent's turn. */
  constructor(
    parent: Transaction | undefined,
    { isolation, attempt, implicit = false, byKysely = false }: TransactionSettings,
  ) {
    parent?.check();
    if (parent && parent.depth >= MAX_DEPTH) {
      throw new TransactionError(
        `Transactions and saves are nested over the limit of ${MAX_DEPTH} levels. Does a hook save its own model every time?`,
      );
    }
    this.parent = parent;
    this.root = parent?.root ?? this;
    this.depth = parent ? parent.depth + 1 : 0;
    this.isolation = parent ? parent.isolation : isolation;
    this.attempt = parent ? parent.attempt : attempt;
    this.implicit = implicit || parent?.implicit === true;
    this.#byKysely = byKysely;
    if (parent) parent.#child = this;
  }

  get isOpen(): boolean {
    return this.endedAt === Infinity;
  }

  /** Whether it holds a connection, and so may hold locks. */
  get hasBegun(): boolean {
    return this.root.#sessions.size > 0;
  }

  check(): void {
    if (this.#state !== 'open') throw outlived();
  }

  /** Before waiting for its turn. Kysely's savepoint may be waiting for the very write that would wait for it. */
  checkTurn(): void {
    this.check();
    if (this.#child && this.#child.#byKysely)
      throw new TransactionError(
        "Only Kysely's own queries can write while its transaction() is open. Use Storm's transaction(), which both join.",
      );
  }

  isWithin(other: Transaction): boolean {
    return this === other || (this.parent?.isWithin(other) ?? false);
  }

  /** The nearest of this transaction and those around it to have written to the table. */
  writerOf(history: TableHistory): Transaction | undefined {
    return this.#written.has(history) ? this : this.parent?.writerOf(history);
  }

  /** Whether it, or a transaction around it, has written to any table. */
  get hasWritten(): boolean {
    return this.#written.size > 0 || this.parent?.hasWritten === true;
  }

  noteWrite(history: TableHistory, blind: boolean): void {
    if (blind || !this.#written.has(history)) this.#written.set(history, blind);
  }

  /** Reads take no turn: a nested transaction may be waiting for one that was started outside it. */
  read<T>(persistence: Persistence, query: (store: Store) => Awaitable<T>): Awaitable<T> {
    const save = this.#child;
    if (!save?.implicit) return this.#send(persistence, query);
    // PostgreSQL refuses every statement between a save's failure and its rollback, though this read had no part in it.
    return settle(
      () => this.#send(persistence, query),
      (result) => result,
      async (error) => {
        if (!(error instanceof TransactionError) || error.retryable) throw error;
        if (save.isOpen) await new Promise<void>((resolve) => (save.#waitingReads ??= []).push(resolve));
        return this.read(persistence, query);
      },
    );
  }

  write<T>(persistence: Persistence, query: (store: Store) => Awaitable<T>): Awaitable<T> {
    this.checkTurn();
    return this.turn.run(() => this.#send(persistence, query));
  }

  onRollback(undo: () => void): void {
    if (this.#state === 'rolledBack') undo();
    else if (this.#state === 'committed') this.parent?.onRollback(undo);
    else this.#journal.record(undo, false);
  }

  /** A savepoint's listener hears of its rollback, or else of the end of the transaction around it. */
  onEnd(listener: EndListener): void {
    if (this.isOpen) this.#journal.onEnd(listener);
    else if (this.#state === 'committed' && this.parent) this.parent.onEnd(listener);
    else listener(this.#state === 'committed' ? 'committed' : 'rolledBack');
  }

  /** For a change to models that is no write. A hook's goes with its save; the user's own, only before a retry. */
  onEdit(undo: () => void): void {
    if (this.#state === 'open' && (this.implicit || this.attempt)) this.#journal.record(undo, !this.implicit);
  }

  /** Once for each key: `undo` runs on a rollback, and `finish` when this transaction's own work is done. */
  watch(key: object, begin: () => { finish?(): void; undo(): void }): void {
    if (this.#state !== 'open' || this.#watched?.has(key)) return;
    const watcher = begin();
    (this.#watched ??= new Map()).set(key, watcher);
    this.onRollback(() => watcher.undo());
  }

  hasJoined(persistence: Persistence): boolean {
    const session = this.root.#sessions.get(persistence);
    return session !== undefined && !(session instanceof Promise);
  }

  onRetry(undo: () => void): void {
    if (this.#state === 'open' && this.attempt) this.#journal.record(undo, true);
  }

  afterCommit(key: unknown, callback: () => unknown): void {
    this.check();
    this.#journal.afterCommit(key, callback);
  }

  /** Returns what waited for the commit. After a failure, the caller rolls back. */
  async commit(): Promise<(() => unknown)[]> {
    this.check();
    if (this.#child) {
      throw new TransactionError(
        'A save or a nested transaction was still running when the transaction around it returned, so all was rolled back. Await it.',
      );
    }
    this.#state = 'ending';
    for (const watcher of this.#watched?.values() ?? []) watcher.finish?.();
    if (this.turn.held) await this.turn.run(() => {});
    let committed = 0;
    for (const pending of [...this.#sessions.values()]) {
      const session = pending instanceof Promise ? await pending : pending;
      if (this.#state !== 'ending') throw outlived();
      try {
        const done = this.parent ? session.release(this.depth) : session.commit();
        if (done) await done;
      } catch (cause) {
        if (this.parent || committed === 0) throw cause;
        throw new TransactionError(
          'The transaction wrote to several databases, and failed on one after it had committed on another.',
          { cause },
        );
      }
      committed++;
    }
    if (this.#state !== 'ending') throw outlived();
    this.#end('committed');
    for (const [history, blind] of this.#written) {
      if (this.parent) this.parent.noteWrite(history, blind);
      else history.record(blind);
    }
    if (this.parent) this.#journal.handTo(this.parent.#journal);
    return this.#journal.commit();
  }

  async rollback(retrying: boolean): Promise<void> {
    // The transaction around this one has taken it along already.
    if (this.#state === 'rolledBack') return;
    const sessions = [...this.#sessions.values()];
    this.#undo(retrying);
    // At once, before another transaction can find them.
    if (retrying) this.attempt!.restore();
    for (const pending of sessions) {
      const session = pending instanceof Promise ? await pending.catch(() => undefined) : pending;
      if (!this.parent) await session?.rollback();
      else if (this.parent.#state !== 'rolledBack') await session?.rollbackTo(this.depth);
    }
    for (const history of this.#written.keys()) history.record(true);
  }

  #undo(retrying: boolean): void {
    if (this.#child) this.#child.#undo(false);
    this.#end('rolledBack');
    this.#journal.undo(retrying);
    if (!this.parent) return this.#journal.clear();
    this.#journal.handTo(this.parent.#journal);
    for (const history of this.#written.keys()) this.parent.noteWrite(history, false);
  }

  #end(state: 'committed' | 'rolledBack'): void {
    this.#state = state;
    this.endedAt = tick();
    this.#sessions.clear();
    this.#watched = undefined;
    if (this.parent) this.parent.#child = undefined;
    for (const resume of this.#waitingReads ?? []) resume();
  }

  #send<T>(persistence: Persistence, query: (store: Store) => Awaitable<T>): Awaitable<T> {
    this.check();
    const joined = this.#join(persistence);
    if (!(joined instanceof Promise)) return query(joined.store);
    return joined.then((session) => {
      this.check();
      return query(session.store);
    });
  }

  #join(persistence: Persistence): Awaitable<Session> {
    let session = this.#sessions.get(persistence);
    if (session) return session;
    const begin = (): Awaitable<Session> =>
      this.parent
        ? andThen(this.parent.#join(persistence), (outer) => {
            if (this.#state === 'rolledBack') throw outlived();
            return andThen(outer.savepoint(this.depth), () => outer);
          })
        : persistence.begin(this.isolation);
    session = settle(
      begin,
      (begun) => {
        if (this.#sessions.has(persistence)) this.#sessions.set(persistence, begun);
        return begun;
      },
      (error) => {
        this.#sessions.delete(persistence);
        throw error;
      },
    );
    this.#sessions.set(persistence, session);
    return session;
  }
}

/** The outermost transaction, if `transaction()` opened it. A save's own does not keep other tasks from its instances. */
export function explicitRoot(transaction: Transaction | undefined): Transaction | undefined {
  return transaction && !transaction.root.implicit ? transaction.root : undefined;
}

/** Whether `other` is an open transaction that the one in `ours` is kept apart from. Only `transaction()` makes such. */
export function isIsolatedFrom(ours: Transaction | undefined, other: Transaction | undefined): boolean {
  const [root, theirs] = [explicitRoot(ours), explicitRoot(other)];
  return root !== undefined && theirs !== undefined && theirs.isOpen && theirs !== root;
}

export function nearestOpen(transaction: Transaction | undefined): Transaction | undefined {
  return !transaction || transaction.isOpen ? transaction : nearestOpen(transaction.parent);
}
