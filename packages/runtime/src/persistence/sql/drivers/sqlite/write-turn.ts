import { realpathSync } from 'node:fs';
import { TransactionError } from '../../../../errors/errors.js';
import type { Awaitable } from '../../../../language/awaitable.js';
import { Mutex, type WaitLimit } from '../../../../language/mutex.js';

const files = new Map<string, { readonly mutex: Mutex; users: number }>();

/**
 * The turn to write to one file, among this process's connections to it. SQLite's own wait would block the event loop,
 * and with it the transaction that it waits for.
 */
export class WriteTurn {
  readonly #path: string;
  readonly #file: { readonly mutex: Mutex; users: number };
  readonly #patience: WaitLimit;

  constructor(path: string, waitMs: number) {
    this.#path = realpathSync(path);
    this.#file = files.get(this.#path) ?? { mutex: new Mutex(), users: 0 };
    this.#file.users++;
    files.set(this.#path, this.#file);
    this.#patience = {
      ms: waitMs,
      error: () =>
        new TransactionError(
          `Waited ${waitMs} ms to write to sqlite:${path}, on which another connect() of this process has a transaction open. Use one connection for one file.`,
          { retryable: true },
        ),
    };
  }

  take(): Awaitable<void> {
    return this.#file.mutex.acquire(this.#patience);
  }

  pass(): void {
    this.#file.mutex.release();
  }

  leave(): void {
    if (--this.#file.users === 0) files.delete(this.#path);
  }
}
