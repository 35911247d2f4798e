import { sql } from 'kysely';
import { Exact } from '../../fields/exact-arithmetic.js';
import type { Field } from '../../fields/field.js';
import type { FieldTypeName, Stored } from '../../fields/field-type.js';
import { orNull, typeOf, type ValueType } from '../derived-field.js';
import { divide, doubtAboutSize, finite } from './arithmetic.js';
import { asNumbers, commonType, unified } from './conversions.js';
import { mistake, onEveryEngine, type Engine, type Operation } from './definition.js';
import { describe, INTEGER } from './value-types.js';

/** Gives the field that holds one aggregate of the rows in question. */
export type Measurer = (aggregate: Aggregate, type: ValueType, argument: Field | undefined) => Field;

/** Takes the values that are not NULL, one at a time. */
export interface Accumulator {
  add(value: Stored): void;
  result(): Stored | null;
}

/** How the engine tells values apart and orders them. */
export interface Values {
  readonly type: FieldTypeName;
  compare(a: Stored, b: Stored): number;
  /** The same for equal values. */
  identify(value: Stored): unknown;
}

/** One value for many rows: its SQL on each engine, and its evaluation in memory. */
export interface Aggregate {
  readonly name: string;
  /** Where SQLite gets no SQL, it calls `start`. */
  readonly sql: Operation['sql'];
  /** Whether its result is a count, and not of its argument's type. */
  readonly counts?: boolean;
  /** How it compares its argument's values, if it does. */
  readonly compares?: 'equality' | 'order';
  start(values: Values): Accumulator;
  /** Why this engine may give another result, which volatile then refuses. */
  doubt?(engine: Engine, result: Stored, all: readonly Stored[], values: Values): string | undefined;
}

/** An aggregate that expressions and shapes can name. */
export interface AggregateFunction {
  readonly name: string;
  /** Its type rule. With no argument, it is about the rows themselves. */
  resolve(argument: Field | undefined, measure: Measurer): Field;
}

function required(name: string, argument: Field | undefined): Field {
  return argument ?? mistake(`${name}() takes a field or an expression, such as ${name}(lines.price).`);
}

export const count: Aggregate & AggregateFunction = {
  name: 'count',
  counts: true,
  resolve: (argument, measure) => measure(count, INTEGER, argument),
  sql: onEveryEngine((_, value) => sql`count(${value})`),
  start() {
    let total = 0;
    return { add: () => void total++, result: () => total };
  },
};

export const countDistinct: Aggregate & AggregateFunction = {
  name: 'countDistinct',
  counts: true,
  compares: 'equality',
  resolve(argument, measure) {
    const field = required('countDistinct', argument);
    if (field.type.family === 'json') mistake(`countDistinct() cannot take ${field.name}, which is json.`);
    return measure(countDistinct, INTEGER, field.ranged ? unified([field])[0] : field);
  },
  sql: onEveryEngine(({ syntax, first }, value) => sql`count(distinct ${syntax.comparable(value, first)})`),
  start(values) {
    const seen = new Set<unknown>();
    return { add: (value) => void seen.add(values.identify(value)), result: () => seen.size };
  },
};

export const sum: Aggregate & AggregateFunction = {
  name: 'sum',
  resolve(argument, measure) {
    const numbers = asNumbers('sum()', [required('sum', argument)]);
    return measure(sum, commonType(numbers, false), numbers[0]);
  },
  sql: {
    ...onEveryEngine((_, number) => sql`coalesce(sum(${number}), 0)`),
    sqlite: ({ first, evaluated }, number) =>
      first.definition.type === 'decimal'
        ? sql`coalesce(${evaluated}, '0')`
        : sql`coalesce(sum(${number}), 0)`,
  },
  start({ type }) {
    let [float, exact] = [0, Exact.of(0)];
    return type === 'float'
      ? { add: (value) => void (float += value as number), result: () => finite(float) }
      : { add: (value) => void (exact = exact.plus(Exact.of(value as string))), result: () => String(exact) };
  },
  doubt: doubtAboutSize,
};

export const avg: AggregateFunction = {
  name: 'avg',
  resolve(argument, measure) {
    const [number] = asNumbers('avg()', [required('avg', argument)]);
    return divide.resolve(sum.resolve(number, measure), count.resolve(argument, measure));
  },
};

function extreme(name: 'min' | 'max', sign: 1 | -1): Aggregate & AggregateFunction {
  const native = sql.raw(name);
  const aggregate: Aggregate & AggregateFunction = {
    name,
    compares: 'order',
    resolve(argument, measure) {
      const field = required(name, argument);
      const { type } = field.definition;
      if (type === 'json' || type === 'binary')
        mistake(`${name}() cannot take ${field.name}, which is ${describe(field)}.`);
      const [ordered = field] = type === 'decimal' || type === 'datetime' ? unified([field]) : [];
      return measure(aggregate, orNull(typeOf(ordered)), ordered);
    },
    sql: {
      sqlite: ({ first }, value) =>
        first.definition.type === 'decimal' ? undefined : sql`${native}(${value})`,
      postgres({ first: { definition } }, value) {
        if (definition.type === 'boolean') return sql`${native}((${value})::integer)::boolean`;
        const isUuid = definition.type === 'uuid' && /^uuid/i.test(definition.sqlType ?? 'uuid');
        return isUuid ? sql`${native}((${value})::text collate "C")::uuid` : sql`${native}(${value})`;
      },
      mysql: (_, value) => sql`${native}(${value})`,
    },
    start(values) {
      let best: Stored | null = null;
      return {
        add: (value) => void (best = best === null || sign * values.compare(value, best) > 0 ? value : best),
        result: () => best,
      };
    },
    doubt: (_, result, all, values) =>
      all.some((value) => value !== result && values.compare(value, result) === 0)
        ? `${name}() may be any of the spellings that its collation holds equal`
        : undefined,
  };
  return aggregate;
}

export const min: Aggregate & AggregateFunction = extreme('min', -1);
export const max: Aggregate & AggregateFunction = extreme('max', 1);

/** Of the spellings of a group's key, the first by code points. MySQL itself would pick any. */
export const spelling: Aggregate = {
  name: 'spelling',
  sql: {
    ...onEveryEngine((_, key) => key),
    mysql: (_, key) => sql`convert(min(cast(convert(${key} using utf8mb4) as binary)) using utf8mb4)`,
  },
  start() {
    let first: string | null = null;
    const comesFirst = (text: string): boolean =>
      first === null || (text !== first && Buffer.compare(Buffer.from(text), Buffer.from(first)) < 0);
    return {
      add: (text) => void (first = comesFirst(text as string) ? (text as string) : first),
      result: () => first,
    };
  },
};
