import { ConnectionError, TransactionError } from '../errors/errors.js';
import type { Awaitable } from '../language/awaitable.js';
import type { Persistence, Store } from '../persistence/persistence.js';

const PROBE_EVERY_MS = 1000;
/** PostgreSQL's and MySQL's codes for a write on a read-only connection, which a SELECT of a function may be. */
const READ_ONLY = new Set<unknown>(['25006', 'ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION']);

interface Replica {
  readonly persistence: Persistence;
  /** When it was last found dead; undefined while it answers. */
  failedAt: number | undefined;
}

/** Shares reads among the replicas that answer. */
export class Replicas {
  readonly #all: readonly Replica[];
  #turn = 0;

  constructor(replicas: readonly Persistence[]) {
    this.#all = replicas.map((persistence) => ({ persistence, failedAt: undefined }));
  }

  async read<T>(primary: Store, send: (store: Store) => Awaitable<T>): Promise<T> {
    for (const replica of this.#all) this.#probe(replica);
    const alive = this.#all.filter(({ failedAt }) => failedAt === undefined);
    const first = this.#turn++;
    for (let n = 0; n < alive.length; n++) {
      const replica = alive[(first + n) % alive.length]!;
      try {
        return await send(replica.persistence.store);
      } catch (error) {
        if (error instanceof ConnectionError) replica.failedAt ??= Date.now();
        // A standby cancels a query that holds up its replay.
        else if (
          error instanceof TransactionError ||
          READ_ONLY.has((error as { cause?: { code?: unknown } }).cause?.code)
        )
          break;
        else throw error;
      }
    }
    return send(primary);
  }

  async close(): Promise<void> {
    await Promise.all(this.#all.map(async ({ persistence }) => persistence.close()));
  }

  /** Beside the read, so that no caller waits on a server that does not answer. */
  #probe(replica: Replica): void {
    if (replica.failedAt === undefined || Date.now() - replica.failedAt < PROBE_EVERY_MS) return;
    replica.failedAt = Infinity;
    Promise.resolve()
      .then(() => replica.persistence.store.raw('select 1', []))
      .then(
        () => (replica.failedAt = undefined),
        () => (replica.failedAt = Date.now()),
      );
  }
}
