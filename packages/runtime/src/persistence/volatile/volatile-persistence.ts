import { andThen, type Awaitable } from '../../language/awaitable.js';
import { Mutex, type WaitLimit } from '../../language/mutex.js';
import type { Dialect } from '../../dialects/dialect.js';
import { ConnectionError, UnsupportedError } from '../../errors/errors.js';
import type { Table } from '../../tables/table.js';
import type { Persistence, Session, Store } from '../persistence.js';
import { SessionHealth } from '../session-health.js';
import { Memory } from './memory.js';
import { refusal } from './refusal.js';
import { VolatileStore } from './volatile-store.js';

/** Shorter than a pool's wait: a test that waits this long is stuck, and should say why before its runner gives up. */
export const VOLATILE_WAIT_MS = 10_000;

/**
 * Rows in memory, which answer as the dialect's engine would. Transactions run one at a time;
 * meanwhile, reads from outside see what is committed, and writes from outside wait.
 */
export class VolatilePersistence implements Persistence {
  readonly dialect: Dialect;
  readonly store: Store;
  readonly runsSql = false;
  readonly exclusive = true;
  readonly memory: Memory;
  readonly #writer = new Mutex();
  readonly #patience: WaitLimit;
  #closed = false;

  constructor(dialect: Dialect, waitMs: number, holds: (table: Table) => boolean = () => true) {
    this.dialect = dialect;
    this.memory = new Memory(dialect, holds);
    this.#patience = {
      ms: waitMs,
      error: () =>
        refusal(`Waited ${waitMs} ms for another transaction to end: volatile runs them one at a time.`),
    };
    this.store = new VolatileStore(this.memory, {
      committedOnly: true,
      check: () => this.#checkOpen(),
      write: (statement) =>
        this.#writer.run(() => {
          const result = statement();
          this.memory.commit();
          return result;
        }, this.#patience),
    });
  }

  get busy(): boolean {
    return this.#writer.held;
  }

  begin(): Awaitable<Session> {
    this.#checkOpen();
    return andThen(this.#writer.acquire(this.#patience), () =>
      openSession(this.memory, this.#writer.release),
    );
  }

  createTables(tables: readonly Table[]): void {
    this.#checkOpen();
    for (const table of tables) if (!table.definition.readOnly) this.memory.table(table);
  }

  close(): void {
    this.#closed = true;
  }

  #checkOpen(): void {
    if (this.#closed)
      throw new ConnectionError(
        'The volatile database was closed. Connect again, and load the models again.',
      );
  }
}

function openSession(memory: Memory, release: () => void): Session {
  const health = new SessionHealth();
  const marks: number[] = [];
  const rollback = (): void => {
    if (health.ended) return;
    memory.undo(0);
    health.end();
    release();
  };
  return {
    store: new VolatileStore(memory, {
      committedOnly: false,
      check: () => health.check(),
      write(statement) {
        try {
          return statement();
        } catch (error) {
          if (memory.dialect.behaviour.abortsOnError && !(error instanceof UnsupportedError))
            health.abort(error, false);
          throw error;
        }
      },
    }),
    savepoint(depth) {
      health.check();
      marks[depth] = memory.mark;
    },
    release: () => health.check(),
    rollbackTo(depth) {
      if (health.lost) return;
      memory.undo(marks[depth]!);
      health.recover();
    },
    commit() {
      try {
        health.check();
        memory.commit();
      } finally {
        rollback();
      }
    },
    rollback,
  };
}
