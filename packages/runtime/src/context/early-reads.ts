import { tick } from './clock.js';
import type { Context } from './context.js';
import type { Transaction } from './transaction.js';

const unfinished = new Set<EarlyRead>();
const settled = Promise.resolve();

function nearestOpen(transaction: Transaction | undefined): Transaction | undefined {
  return !transaction || transaction.isOpen ? transaction : nearestOpen(transaction.parent);
}

/**
 * A read that synchronous code needs, of the rows as they are now. It starts at the end of the tick, so that many
 * calls can share it, and no later write of this process overtakes it.
 */
export class EarlyRead {
  readonly #context: Context;
  readonly #source: object;
  readonly #read: (context: Context) => Promise<void>;
  readonly #askedAt = tick();
  #running: Promise<void> | undefined;

  constructor(context: Context, source: object, read: (context: Context) => Promise<void>) {
    this.#context = context;
    this.#source = source;
    this.#read = read;
    unfinished.add(this);
    // A tick that is asked for from a microtask comes after all the other microtasks.
    void settled.then(() => process.nextTick(() => void this.#start().catch(() => {})));
  }

  /** What a write to this database must wait for. */
  static beforeWrite(writer: Context, source: object): Promise<unknown> | undefined {
    if (unfinished.size === 0) return undefined;
    return Promise.all(
      [...unfinished].map(async (read) => {
        const done = read.#finishFor(writer, source);
        // Another database's failure is no reason to refuse this write.
        await (read.#source === source ? done : done?.catch(() => {}));
      }),
    );
  }

  /** What a commit must wait for. */
  static beforeCommit(transaction: Transaction): Promise<unknown> | undefined {
    if (unfinished.size === 0) return undefined;
    const own = [...unfinished].filter((read) => read.#context.transaction?.isWithin(transaction));
    return Promise.all(own.map((read) => read.#start()));
  }

  /** Whether more can still be asked of it, from this context. */
  isWaiting(context: Context, source: object): boolean {
    return !this.#running && context === this.#context && source === this.#source;
  }

  #finishFor(writer: Context, source: object): Promise<void> | undefined {
    const [ours, theirs] = [this.#context.transaction?.root, writer.transaction?.root];
    if (!theirs?.hasBegun || theirs === ours) return this.#start();
    // The writer may hold the only connection, so it reads for itself. One that began earlier is not later in the program.
    const later = !ours && source === this.#source && theirs.startedAt > this.#askedAt;
    return later ? this.#read(writer) : undefined;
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
