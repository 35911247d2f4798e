import * as aggregates from './aggregates.js';
import { abs, add, divide, multiply, subtract } from './arithmetic.js';
import { coalesce, nullif } from './choices.js';
import { toDecimal, toFloat } from './conversions.js';
import { addDays, date, day, daysBetween, month, now, quarter, today, weekday, year } from './dates.js';
import type { Callable, Operation } from './definition.js';
import { jsonBoolean, jsonIncludes, jsonItem, jsonKey, jsonNumber, jsonPresent, jsonString } from './json.js';
import { fold, lower, upper } from './letter-case.js';
import { ceil, floor, round } from './rounding.js';
import { concatenate, length, substr, trim } from './text.js';

/** By their names in lower case. */
function byName<T extends { readonly name: string }>(all: readonly T[]): ReadonlyMap<string, T> {
  return new Map(all.map((each) => [each.name.toLowerCase(), each]));
}

const NAMED = [
  ...[add, subtract, multiply, divide, abs, round, floor, ceil, coalesce, nullif],
  ...[concatenate, lower, upper, length, trim, substr],
  ...[date, year, quarter, month, day, weekday, daysBetween, addDays, now, today],
];
const INTERNAL = [
  ...[toDecimal, toFloat, fold],
  ...[jsonKey, jsonItem, jsonPresent, jsonString, jsonNumber, jsonBoolean, jsonIncludes],
];

/** What expressions can call. */
export const FUNCTIONS: ReadonlyMap<string, Callable> = byName(NAMED);

/** What SQLite can ask Storm to evaluate. */
export const OPERATIONS: ReadonlyMap<string, Operation> = byName([
  ...NAMED.filter((each): each is Operation & Callable => 'sql' in each),
  ...INTERNAL,
]);

const { avg, count, countDistinct, max, min, sum } = aggregates;

export const AGGREGATE_FUNCTIONS: ReadonlyMap<string, aggregates.AggregateFunction> = byName([
  count,
  countDistinct,
  sum,
  avg,
  min,
  max,
]);

/** Those that SQLite can ask Storm for. */
export const AGGREGATES: ReadonlyMap<string, aggregates.Aggregate> = byName([sum, min, max]);
