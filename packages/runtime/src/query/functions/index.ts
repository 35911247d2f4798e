import * as aggregates from './aggregates.js';
import { abs, add, divide, multiply, round, subtract } from './arithmetic.js';
import { coalesce, nullif } from './choices.js';
import { toDecimal, toFloat } from './conversions.js';
import { date, day, month, now, today, year } from './dates.js';
import type { Callable, Operation } from './definition.js';
import { jsonBoolean, jsonIncludes, jsonItem, jsonKey, jsonNumber, jsonPresent, jsonString } from './json.js';
import { fold, lower, upper } from './letter-case.js';
import { concatenate, length, trim } from './text.js';

function byName<T extends { readonly name: string }>(all: readonly T[]): ReadonlyMap<string, T> {
  return new Map(all.map((each) => [each.name, each]));
}

const NAMED = [
  ...[add, subtract, multiply, divide, abs, round, concatenate, lower, upper, length, trim],
  ...[coalesce, nullif, date, year, month, day, now, today],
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

/** By their names in lower case. */
export const AGGREGATE_FUNCTIONS: ReadonlyMap<string, aggregates.AggregateFunction> = new Map(
  [count, countDistinct, sum, avg, min, max].map((each) => [each.name.toLowerCase(), each]),
);

/** Those that SQLite can ask Storm for. */
export const AGGREGATES: ReadonlyMap<string, aggregates.Aggregate> = byName([sum, min, max]);
