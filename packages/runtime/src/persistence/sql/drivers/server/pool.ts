import type { Awaitable } from '../../../../language/awaitable.js';
import type { WaitLimit } from '../../../../language/mutex.js';
import type { Connection } from '../../driver.js';
import type { Lender, ServerConnection } from './server-connection.js';

interface Waiter {
  readonly lend: (connection: Connection) => void;
  readonly fail: (error: Error) => void;
}

export interface PoolOptions {
  readonly max: number;
  readonly patience: WaitLimit;
  /** A connection that is unused for this long is closed. */
  readonly idleMs: number | undefined;
  readonly open: () => Promise<ServerConnection>;
}

/** Lends connections in order of arrival. The drivers' own pools can neither choose a host nor ask for a password. */
export class Pool implements Lender {
  readonly #options: PoolOptions;
  readonly #all = new Set<ServerConnection>();
  /** The last is lent first, so that those at the start can grow old. */
  readonly #idle: ServerConnection[] = [];
  readonly #waiting = new Set<Waiter>();
  readonly #sweeper: NodeJS.Timeout | undefined;
  #opening = 0;
  /** The fewest that have been idle since the last sweep. So many were never needed. */
  #spare = 0;
  #closed = false;

  constructor(options: PoolOptions) {
    this.#options = options;
    if (options.idleMs) this.#sweeper = setInterval(() => this.#sweep(), options.idleMs).unref();
  }

  acquire(): Awaitable<Connection> {
    const idle = this.#idle.pop();
    this.#spare = Math.min(this.#spare, this.#idle.length);
    if (idle) {
      idle.keepProcessAlive(true);
      return idle;
    }
    const { ms, error } = this.#options.patience;
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(waiter);
      };
      const waiter: Waiter = {
        lend: (connection) => (leave(), resolve(connection)),
        fail: (cause) => (leave(), reject(cause)),
      };
      const timer = setTimeout(() => waiter.fail(error()), ms);
      this.#waiting.add(waiter);
      this.#grow();
    });
  }

  takeBack(connection: ServerConnection, broken: boolean): void {
    if (broken || !connection.usable || this.#closed) return void this.#remove(connection, broken);
    const [waiter] = this.#waiting;
    if (waiter) return waiter.lend(connection);
    connection.keepProcessAlive(false);
    this.#idle.push(connection);
  }

  /** One that is lent keeps its place until it comes back. */
  forget(connection: ServerConnection): void {
    const place = this.#idle.indexOf(connection);
    if (place < 0) return;
    this.#idle.splice(place, 1);
    void this.#remove(connection, true);
  }

  replaceAll(): void {
    for (const connection of this.#all) connection.usable = false;
    void this.#closeIdle(Infinity);
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#sweeper);
    await this.#closeIdle(Infinity);
  }

  #grow(): void {
    const { max, open } = this.#options;
    while (this.#opening < this.#waiting.size && this.#opening + this.#all.size < max) {
      this.#opening++;
      open().then(
        (connection) => {
          this.#opening--;
          connection.lender = this;
          this.#all.add(connection);
          this.takeBack(connection, false);
        },
        (error: Error) => {
          this.#opening--;
          const [waiter] = this.#waiting;
          waiter?.fail(error);
          this.#grow();
        },
      );
    }
  }

  #remove(connection: ServerConnection, broken: boolean): Promise<void> {
    this.#all.delete(connection);
    const closed = connection.close(broken);
    this.#grow();
    return closed;
  }

  #closeIdle(count: number): Promise<unknown> {
    return Promise.all(this.#idle.splice(0, count).map((connection) => this.#remove(connection, false)));
  }

  #sweep(): void {
    void this.#closeIdle(this.#spare);
    this.#spare = this.#idle.length;
  }
}
