import { sql, type RawBuilder } from 'kysely';
import { QueryError } from '../../errors/errors.js';
import { digitsOf, formatDigits, type Digits } from '../../fields/exact-number.js';
import type { Field } from '../../fields/field.js';
import type { FieldDefinition, FieldTypeName, Stored } from '../../fields/field-type.js';
import { constantOf, derive, orNull, type ValueType } from '../derived-field.js';
import type { Operand } from '../expressions/literal.js';

export type Sql = RawBuilder<unknown>;
export type Engine = 'sqlite' | 'postgres' | 'mysql';

/** What the SQL of one call may depend on. */
export interface Call {
  readonly result: Field;
  /** The first operand, where there is one. */
  readonly first: Field;
  readonly digits: number | undefined;
  /** On SQLite, the SQL that has Storm evaluate this call. */
  readonly evaluated: Sql;
  /** The dialect's own ways with a column. */
  readonly syntax: {
    comparable(expression: Sql, field: Field): Sql;
    toMillisecond(comparable: Sql): Sql;
  };
}

type Write = (call: Call, ...operands: Sql[]) => Sql;

/** What an evaluation is told. It is plain, so that SQLite can pass it to `storm_call`. */
export interface Result {
  readonly type: FieldTypeName;
  readonly digits: number | undefined;
}

/** One thing that a query can compute: its SQL on each engine, and its value in memory. */
export interface Operation {
  readonly name: string;
  /** Where SQLite gets no SQL, it calls `evaluate`. */
  readonly sql: {
    readonly postgres: Write;
    readonly mysql: Write;
    readonly sqlite?: (call: Call, ...operands: Sql[]) => Sql | undefined;
  };
  /** How many times an operand counts toward the limit of terms, where the SQL repeats it or buries it deep. */
  readonly cost?: number;
  /** Unless it is set, a NULL operand makes the result NULL, and `evaluate` is not called. */
  readonly takesNull?: boolean;
  evaluate(result: Result, ...values: never[]): Stored | null;
  /** Why this engine may give another result for these values, which volatile then refuses. */
  doubt?(engine: Engine, result: Stored, ...values: never[]): string | undefined;
}

/** A function or an operator that expressions can name. */
export interface Callable {
  readonly name: string;
  /** The fewest and the most operands. */
  readonly takes: readonly [least: number, most: number];
  /** Its type rule. It checks and converts the operands, and returns the result. */
  resolve(...operands: Operand[]): Field;
}

export function onEveryEngine(write: Write): Operation['sql'] {
  return { sqlite: write, postgres: write, mysql: write };
}

/** A type rule's refusal. The checker adds where in the expression it was. */
export function mistake(message: string): never {
  throw new QueryError(message);
}

export function evaluate(
  operation: Operation,
  result: Result,
  values: readonly (Stored | null)[],
): Stored | null {
  return operation.takesNull || !values.includes(null)
    ? operation.evaluate(result, ...(values as never[]))
    : null;
}

/** Operations return exact numbers in any spelling. An integer that a number cannot hold is kept as a bigint. */
export function asStored({ type, scale = 0 }: FieldDefinition, value: Stored | null): Stored | null {
  if (value === null) return null;
  if (type === 'decimal') return formatDigits(digitsOf(String(value)) as Digits, scale);
  if (type !== 'integer') return value;
  return Number.isSafeInteger(Number(value)) ? Number(value) : BigInt(value as string);
}

/** The field that an operation gives. With constant operands that is a constant, which leaves an index usable. */
export function called(
  operation: Operation,
  type: ValueType,
  operands: readonly Field[],
  digits?: number,
): Field {
  const { definition } = type;
  const name = `${operation.name}(…)`;
  const typed = orNull(type, definition.nullable ?? operands.some(({ nullable }) => nullable));
  const values = operands.map(constantOf);
  if (!values.every((value) => value !== undefined))
    return derive(name, typed, { kind: 'call', operation, operands, digits });
  const value = asStored(definition, evaluate(operation, { type: definition.type, digits }, values));
  return derive(name, typed, { kind: 'value', value });
}

/** A number in SQL's own text. It is always one that Storm worked out. */
export function numeral(text: string | number): Sql {
  return sql.raw(String(text));
}
