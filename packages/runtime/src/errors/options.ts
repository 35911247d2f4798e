import { QueryError } from './errors.js';
import { kindOf, quote, suggest } from './wording.js';

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // The last test accepts the objects of another realm, such as a test runner's sandbox.
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Refuses an option that `method` does not have, which would otherwise be ignored in silence. */
export function checkOptions(method: string, options: unknown, known: readonly string[]): void {
  if (options === undefined) return;
  if (!isPlainObject(options)) {
    throw new QueryError(`${method}: the options must be an object, not ${kindOf(options)}.`);
  }
  for (const key in options) {
    if (!known.includes(key))
      throw new QueryError(`${method}: no option ${quote(key)}. ${suggest(key, known)}`);
  }
}
