import { withoutNoise } from '../fields/decimal.js';
import { Exact } from '../fields/exact-arithmetic.js';
import { compareExactly, digitsOf, formatDigits, sortKey } from '../fields/exact-number.js';
import type { FieldTypeName, Stored } from '../fields/field-type.js';
import { readInstant } from '../fields/instant-formats.js';
import { withSortedKeys } from '../fields/json.js';
import type { Accumulator, Aggregate, Values } from '../query/functions/aggregates.js';
import { evaluate, type Operation } from '../query/functions/definition.js';
import { AGGREGATES, OPERATIONS } from '../query/functions/index.js';

/** What Storm registers on its own connections. No table or index depends on them, so any tool can open the file. */
export const sqliteFunctions: Readonly<Record<string, (...values: unknown[]) => unknown>> = {
  storm_instant: (value, storedAs) => readInstant(value, (storedAs as string | null) ?? undefined) ?? null,
  storm_decimal(value, scale) {
    const digits = digitsOf(asRead(value, scale));
    return digits ? sortKey(digits) : null;
  },
  storm_add(value, scale, amount) {
    const sum = Exact.of(asRead(value ?? 0, scale ?? undefined)).plus(
      Exact.of(asRead(amount, scale ?? undefined)),
    );
    return formatDigits(digitsOf(sum.toString())!, Number(scale));
  },
  /** Evaluates an operation that SQLite has no SQL for, as volatile does. */
  storm_call(name, type, digits, ...values) {
    const operation = OPERATIONS.get(name as string) as Operation;
    const about = { type: type as FieldTypeName, digits: digits === null ? undefined : Number(digits) };
    const result = evaluate(operation, about, values as Stored[]);
    return typeof result === 'boolean' ? BigInt(result) : result;
  },
  storm_json: (value) =>
    value === null ? null : withSortedKeys((value as Buffer | string | number).toString()),
};

interface Running {
  accumulator?: Accumulator;
}

/** Exact numbers are text to SQLite, and its own aggregates would take them for doubles, or for words. */
const DECIMALS: Values = {
  type: 'decimal',
  compare: (a, b) => compareExactly(a as string, b as string),
  identify: (value) => value,
};

export const sqliteAggregates = {
  storm_aggregate: {
    start: (): Running => ({}),
    step(running: Running, name: unknown, _type?: unknown, _digits?: unknown, value?: unknown): Running {
      if (value === null) return running;
      running.accumulator ??= (AGGREGATES.get(name as string) as Aggregate).start(DECIMALS);
      running.accumulator.add(value as Stored);
      return running;
    },
    result: (running: Running): Stored | null => running.accumulator?.result() ?? null,
  },
};

function asRead(value: unknown, scale: unknown): string {
  return typeof value === 'number' && scale !== undefined
    ? withoutNoise(value, Number(scale))
    : String(value);
}
