/** better-sqlite3 binds neither booleans nor dates, and binds every number as a float. */
export function bindable(value: unknown): unknown {
  if (typeof value === 'boolean' || Number.isSafeInteger(value)) return BigInt(value as number | boolean);
  return value instanceof Date ? value.toISOString() : value;
}
