import { tick, type TableHistory } from './clock.js';
import type { Context } from './context.js';
import type { Scope } from './scope.js';
import { nearestOpen, type Transaction } from './transaction.js';

/** Another request's read may be stuck behind that request's locks, which are no concern of the writer's. */
const LONGEST_WAIT_FOR_OTHERS_MS = 100;

const unfinished = new Set<EarlyRead>();
const settled = Promise.resolve();

function isWithin(scope: Scope | undefined, outer: Scope | undefined): boolean {
  return scope === outer || (scope !== undefined && isWithin(scope.parent, outer));
}

/** Waits for another request's read, but not for long, and whether or not it fails. */
function briefly(read: Promise<void>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, LONGEST_WAIT_FOR_OTHERS_MS);
    const done = (): void => resolve(clearTimeout(timer));
    read.then(done, done);
  });
}

/**
 * A read that synchronous code needs, of the rows as they are now. It starts at the end of the tick, so that many
 * calls can share it, and no later write of this process overtakes it.
 */
export class EarlyRead {
  /** The tables that it reads. */
  readonly histories: Set<TableHistory> = new Set();
  readonly #context: Context;
  readonly #source: object;
  readonly #read: (context: Context) => Promise<void>;
  readonly #askedAt = tick();
  #running: Promise<void> | undefined;
  /** The same read on a writer's own connection. Whichever ends first counts. */
  #forWriter: { readonly transaction: Transaction | undefined; readonly done: Promise<void> } | undefined;

  constructor(context: Context, source: object, read: (context: Context) => Promise<void>) {
    this.#context = context;
    this.#source = source;
    this.#read = read;
    unfinished.add(this);
    // A tick that is asked for from a microtask comes after all the other microtasks.
    void settled.then(() => process.nextTick(() => void this.#start().catch(() => {})));
  }

  /** What a write to these tables must wait for. Another `source` may be a second connection to the same database. */
  static beforeWrite(
    writer: Context,
    source: object,
    histories: readonly TableHistory[],
  ): Promise<unknown> | undefined {
    if (unfinished.size === 0) return undefined;
    const waits = [...unfinished]
      .filter((read) => read.#source !== source || histories.some((history) => read.histories.has(history)))
      .flatMap((read) => read.#finishFor(writer, source) ?? []);
    return waits.length > 0 ? Promise.all(waits) : undefined;
  }

  /** What a commit must wait for. */
  static beforeCommit(transaction: Transaction): Promise<unknown> | undefined {
    if (unfinished.size === 0) return undefined;
    const own = [...unfinished].filter((read) => read.#context.transaction?.isWithin(transaction));
    return Promise.all(own.map((read) => read.#start()));
  }

  /** Whether more can still be asked of it, from this context. */
  isWaiting(context: Context, source: object): boolean {
    return !this.#running && !this.#forWriter && context === this.#context && source === this.#source;
  }

  #finishFor(writer: Context, source: object): Promise<void> | undefined {
    const [ours, theirs] = [this.#context.transaction?.root, writer.transaction?.root];
    const isHere = source === this.#source;
    // A save must not wait for a read around it, which may be waiting for that save to end.
    if (ours && ours === theirs) return this.#readAs(writer);
    if (theirs?.hasBegun) {
      // It may hold the only connection, so it reads for itself, if it began after the read was asked for.
      return !ours && isHere && theirs.startedAt > this.#askedAt ? this.#readAs(writer) : undefined;
    }
    const isSameRequest = !ours && isHere && isWithin(writer.scope, this.#context.scope);
    return isSameRequest ? this.#start() : briefly(this.#start());
  }

  #readAs(writer: Context): Promise<void> {
    const { transaction } = writer;
    if (!this.#forWriter || this.#forWriter.transaction !== transaction)
      this.#forWriter = { transaction, done: this.#read(writer) };
    return this.#forWriter.done;
  }

  #start(): Promise<void> {
    return (this.#running ??= this.#run().finally(() => unfinished.delete(this)));
  }

  async #run(): Promise<void> {
    const transaction = nearestOpen(this.#context.transaction);
    try {
      await this.#read({ ...this.#context, transaction });
    } catch (error) {
      if (!transaction || transaction.isOpen) throw error;
      return this.#run();
    }
  }
}
