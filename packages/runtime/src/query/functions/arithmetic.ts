import { sql } from 'kysely';
import { QueryError } from '../../errors/errors.js';
import { Exact } from '../../fields/exact-arithmetic.js';
import type { Field } from '../../fields/field.js';
import type { Stored } from '../../fields/field-type.js';
import { orNull, typeOf } from '../derived-field.js';
import { asDecimal, asNumbers, commonType } from './conversions.js';
import {
  called,
  numeral,
  type Call,
  type Callable,
  type Engine,
  type Operation,
  type Sql,
} from './definition.js';
import { exactType, FLOAT, FRACTION_DIGITS, INTEGER, scaleOf, WHOLE_DIGITS } from './value-types.js';

export type Numeric = string | number | bigint;

/** The digits that a quotient has beyond those of its operands. */
export const QUOTIENT_DIGITS = 10;
/** One that is read as a number has enough to fill a double. */
const NUMBER_QUOTIENT_DIGITS = 20;

const typeIn = ({ result }: Call): string => result.definition.type;

/** Adding 0 turns -0, which not every engine keeps, into 0. */
export function finite(value: number): number {
  if (Number.isFinite(value)) return value + 0;
  throw new QueryError('The result of an expression is too large for a float. Use smaller values.');
}

/** For the result of any arithmetic. */
export function doubtAboutSize(engine: Engine, result: Stored): string | undefined {
  if (engine === 'sqlite' && typeof result === 'bigint' && BigInt.asIntN(64, result) !== result)
    return 'SQLite rounds an integer of over 64 bits';
  const long = typeof result !== 'number' && String(result).replace(/^-|\..*/g, '').length > WHOLE_DIGITS;
  return engine === 'mysql' && long ? `MySQL may round a number of over ${WHOLE_DIGITS} digits` : undefined;
}

/** For a product or a quotient. */
function doubtAboutRange(engine: Engine, result: Stored, a: Numeric, b: Numeric): string | undefined {
  return engine === 'postgres' && result === 0 && a !== 0 && b !== 0
    ? 'PostgreSQL refuses a float that is too near zero'
    : doubtAboutSize(engine, result);
}

/** No server's integer may overflow, nor an unsigned one refuse to go below zero. */
function infix(symbol: string): Operation['sql'] {
  const operator = sql.raw(symbol);
  const write = (widen: (a: Sql) => Sql) => (call: Call, a: Sql, b: Sql) => {
    if (typeIn(call) === 'integer') return sql`(${widen(a)} ${operator} ${b})`;
    if (typeIn(call) === 'float') return sql`(${a} ${operator} ${b} + 0)`;
    const { digits } = call;
    return digits === undefined
      ? sql`(${a} ${operator} ${b})`
      : sql`round(${a} ${operator} ${b}, ${numeral(digits)})`;
  };
  return {
    sqlite: (call, a, b) => (typeIn(call) === 'decimal' ? undefined : write((same) => same)(call, a, b)),
    postgres: write((a) => sql`(${a})::numeric`),
    mysql: write((a) => sql`cast(${a} as decimal(65, 0))`),
  };
}

function additive(name: '+' | '-', sign: 1 | -1): Operation & Callable {
  const operation: Operation & Callable = {
    name,
    takes: [2, 2],
    resolve(...operands) {
      const fields = asNumbers(name, operands);
      return called(operation, commonType(fields, fields.some(isNullable)), fields);
    },
    sql: infix(name),
    evaluate: ({ type }, a: Numeric, b: Numeric) =>
      type === 'float'
        ? finite(Number(a) + sign * Number(b))
        : String(Exact.of(a).plus(Exact.of(b).times(Exact.of(sign)))),
    doubt: doubtAboutSize,
  };
  return operation;
}

const isNullable = ({ nullable }: Field): boolean => nullable;
const total = (...scales: number[]): number => scales.reduce((a, b) => a + b);

export const add: Operation & Callable = additive('+', 1);
export const subtract: Operation & Callable = additive('-', -1);

export const multiply: Operation & Callable = {
  name: '*',
  takes: [2, 2],
  resolve(...operands) {
    const fields = asNumbers('*', operands);
    const { type } = (fields[0] as Field).definition;
    if (type !== 'decimal') return called(multiply, type === 'float' ? FLOAT : INTEGER, fields);
    const scale = total(...fields.map(scaleOf));
    const digits = scale > FRACTION_DIGITS ? FRACTION_DIGITS : undefined;
    return called(multiply, exactType(fields, digits ?? scale, total), fields, digits);
  },
  sql: infix('*'),
  evaluate({ type, digits }, a: Numeric, b: Numeric) {
    if (type === 'float') return finite(Number(a) * Number(b));
    const product = Exact.of(a).times(Exact.of(b));
    return String(digits === undefined ? product : product.rounded(digits));
  },
  doubt: doubtAboutRange,
};

export const divide: Operation & Callable = {
  name: '/',
  takes: [2, 2],
  resolve(...operands) {
    const numbers = asNumbers('/', operands);
    if (numbers[0]?.definition.type === 'float') return called(divide, orNull(FLOAT), numbers);
    const fields = numbers.map(asDecimal);
    const isNumber = fields.every((field) => typeOf(field).readsAs === 'number');
    const wanted = Math.max(...fields.map(scaleOf)) + QUOTIENT_DIGITS;
    // The SQL works out one digit more, and rounds by that.
    const digits = Math.min(FRACTION_DIGITS - 1, Math.max(wanted, isNumber ? NUMBER_QUOTIENT_DIGITS : 0));
    return called(divide, orNull(exactType(fields, digits)), fields, digits);
  },
  sql: {
    sqlite: (call, a, b) => (typeIn(call) === 'float' ? sql`(cast(${a} as real) / ${b} + 0)` : undefined),
    postgres: ({ digits }, a, b) =>
      digits === undefined
        ? sql`(${a} / nullif(${b}, 0) + 0)`
        : sql`round(div(${a} * ${numeral(`1e${digits + 1}`)}, nullif(${b}, 0)) * ${numeral(`1e-${digits + 1}`)}, ${numeral(digits)})`,
    // A quotient has at least the digits of its dividend.
    mysql: ({ digits }, a, b) =>
      digits === undefined
        ? sql`(${a} / nullif(${b}, 0) + 0)`
        : sql`round(cast(${a} as decimal(65, 30)) / nullif(${b}, 0), ${numeral(digits)})`,
  },
  evaluate({ digits }, a: Numeric, b: Numeric) {
    if (Number(b) === 0) return null;
    return digits === undefined
      ? finite(Number(a) / Number(b))
      : String(Exact.of(a).over(Exact.of(b), digits));
  },
  doubt: doubtAboutRange,
};

export const abs: Operation & Callable = {
  name: 'abs',
  takes: [1, 1],
  resolve(...operands) {
    const fields = asNumbers('abs()', operands);
    return called(abs, commonType(fields, fields.some(isNullable)), fields);
  },
  sql: {
    sqlite: (call, number) => (typeIn(call) === 'decimal' ? undefined : sql`abs(${number})`),
    postgres: (call, number) =>
      typeIn(call) === 'integer' ? sql`abs((${number})::numeric)` : sql`abs(${number})`,
    mysql: (_, number) => sql`abs(${number})`,
  },
  evaluate: ({ type }, number: Numeric) =>
    type === 'float' ? Math.abs(Number(number)) : String(number).replace('-', ''),
};
