import { withoutNoise } from '../fields/decimal.js';
import { digitsOf, ExactSum, formatDigits, sortKey } from '../fields/exact-number.js';
import { readInstant } from '../fields/instant-formats.js';
import { withSortedKeys } from '../fields/json.js';

/** What Storm registers on its own connections. No table or index depends on them, so any tool can open the file. */
export const sqliteFunctions: Readonly<Record<string, (...values: unknown[]) => unknown>> = {
  storm_instant: (value, storedAs) => readInstant(value, (storedAs as string | null) ?? undefined) ?? null,
  storm_decimal(value, scale) {
    const digits = digitsOf(asRead(value, scale));
    return digits ? sortKey(digits) : null;
  },
  storm_add(value, scale, amount) {
    const sum = new ExactSum()
      .add(asRead(value ?? 0, scale ?? undefined))
      .add(asRead(amount, scale ?? undefined));
    return formatDigits(digitsOf(sum.toString())!, Number(scale));
  },
  storm_json: (value) =>
    value === null ? null : withSortedKeys((value as Buffer | string | number).toString()),
};

/** SQLite's own SUM adds decimals as doubles, and fails beyond 64 bits. */
export const sqliteAggregates = {
  storm_sum: {
    start: (): ExactSum => new ExactSum(),
    step: (sum: ExactSum, value: unknown, scale?: unknown): ExactSum =>
      value === null ? sum : sum.add(asRead(value, scale)),
    result: (sum: ExactSum): string => sum.toString(),
  },
};

function asRead(value: unknown, scale: unknown): string {
  return typeof value === 'number' && scale !== undefined
    ? withoutNoise(value, Number(scale))
    : String(value);
}
