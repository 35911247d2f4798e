import type { WaitLimit } from './mutex.js';

/** The longest delay that a timer takes. */
export const LONGEST_DELAY_MS: number = 2 ** 31 - 1;

/** Rejects if the promise has not settled in time. The timer does not keep the process alive. */
export function withDeadline<T>(promise: Promise<T>, { ms, error }: WaitLimit): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(error()), Math.min(ms, LONGEST_DELAY_MS)).unref();
    promise.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}
