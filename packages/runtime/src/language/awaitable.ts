/** SQLite and volatile answer at once. A promise for each step would cost more than their work does. */
export type Awaitable<T> = T | Promise<T>;

/** What a user's function answered, which may be a promise of another library or realm. */
export function awaitable<T>(value: T | PromiseLike<T>): Awaitable<T> {
  return typeof (value as PromiseLike<T> | undefined)?.then === 'function'
    ? Promise.resolve(value)
    : (value as T);
}

export function andThen<T, R>(value: Awaitable<T>, next: (value: T) => Awaitable<R>): Awaitable<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Runs `work`, then `succeed` or `fail`, without a promise unless `work` answers one. */
export function settle<T, R>(
  work: () => Awaitable<T>,
  succeed: (value: T) => Awaitable<R>,
  fail: (error: unknown) => Awaitable<R>,
): Awaitable<R> {
  let value: Awaitable<T>;
  try {
    value = work();
  } catch (error) {
    return fail(error);
  }
  return value instanceof Promise ? value.then(succeed, fail) : succeed(value);
}

/** `try { work } finally { cleanUp }` for work that may or may not be asynchronous. */
export function always<T>(work: () => Awaitable<T>, cleanUp: () => void): Awaitable<T> {
  let value: Awaitable<T> | undefined;
  try {
    value = work();
  } finally {
    if (!(value instanceof Promise)) cleanUp();
  }
  if (!(value instanceof Promise)) return value;
  return value.then(
    (result) => (cleanUp(), result),
    (error) => {
      cleanUp();
      throw error;
    },
  );
}

/** What an async function around `work` would answer. Under AsyncLocalStorage each promise is costly, and this makes at most one. */
export function promised<T>(work: () => Awaitable<T>): Promise<T> {
  try {
    return Promise.resolve(work());
  } catch (error) {
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- It passes on whatever was thrown.
    return Promise.reject(error);
  }
}
