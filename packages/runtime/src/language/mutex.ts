import { always, type Awaitable } from './awaitable.js';

/** How long to wait, and the error for having waited that long. */
export interface WaitLimit {
  readonly ms: number;
  readonly error: () => Error;
}

/** One holder at a time, in order of arrival. A free mutex is taken without a promise. */
export class Mutex {
  #held = false;
  readonly #waiting = new Set<() => void>();

  get held(): boolean {
    return this.#held;
  }

  acquire(patience?: WaitLimit): Awaitable<void> {
    if (!this.#held) {
      this.#held = true;
      return;
    }
    return new Promise<void>((resolve, reject) => {
      const timer =
        patience &&
        setTimeout(() => {
          this.#waiting.delete(wake);
          reject(patience.error());
        }, patience.ms);
      const wake = (): void => {
        clearTimeout(timer);
        resolve();
      };
      this.#waiting.add(wake);
    });
  }

  readonly release = (): void => {
    for (const wake of this.#waiting) {
      this.#waiting.delete(wake);
      return wake();
    }
    this.#held = false;
  };

  run<T>(work: () => Awaitable<T>, patience?: WaitLimit): Awaitable<T> {
    const waiting = this.acquire(patience);
    return waiting ? waiting.then(() => always(work, this.release)) : always(work, this.release);
  }
}
