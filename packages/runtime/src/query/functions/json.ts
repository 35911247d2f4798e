import { sql } from 'kysely';
import { isPlainObject } from '../../errors/options.js';
import type { Field } from '../../fields/field.js';
import type { Json } from '../../fields/field-type.js';
import { derive, named, orNull, type ValueType } from '../derived-field.js';
import { collated } from './conversions.js';
import { called, type Call, type Operation, type Sql } from './definition.js';
import { BOOLEAN, FLOAT, INTEGER, PLAIN_TEXT, textType } from './value-types.js';

const JSON_TYPE: ValueType = { definition: { type: 'json', nullable: true } };

const parsed = (text: string): Json => JSON.parse(String(text)) as Json;
const jsonb = (json: Sql): Sql => sql`(${json})::jsonb`;
const unquoted = (json: Sql): Sql => sql`(${jsonb(json)} #>> '{}')`;

/** MySQL and MariaDB give the name of a type in collations of their own. */
const hasType = (json: Sql, ...types: string[]): Sql =>
  sql`cast(json_type(${json}) as binary) in (${sql.join(types.map((type) => sql.lit(type)))})`;

export const jsonKey: Operation = {
  name: 'jsonKey',
  sql: {
    postgres: (_, json, key) => sql`(${jsonb(json)} -> ${key})`,
    mysql: (_, json, key) => sql`json_extract(${json}, concat('$.', json_quote(${key})))`,
  },
  evaluate(_, text: string, key: string) {
    const json = parsed(text);
    return isPlainObject(json) && Object.hasOwn(json, key) ? JSON.stringify(json[key]) : null;
  },
};

/** To the servers, any value is its own first item. */
export const jsonItem: Operation = {
  name: 'jsonItem',
  cost: 2,
  sql: {
    postgres: (_, json, place) =>
      sql`case when jsonb_typeof(${jsonb(json)}) = 'array' then ${jsonb(json)} -> ${place}::integer end`,
    mysql: (_, json, place) =>
      sql`case when ${hasType(json, 'ARRAY')} then json_extract(${json}, concat('$[', ${place}, ']')) end`,
  },
  evaluate(_, text: string, place: number | bigint) {
    const json = parsed(text);
    return Array.isArray(json) && place < json.length ? JSON.stringify(json[Number(place)]) : null;
  },
};

/** NULL in place of JSON's null. */
export const jsonPresent: Operation = {
  name: 'jsonPresent',
  cost: 2,
  sql: {
    postgres: (_, json) => sql`nullif(${jsonb(json)}, 'null')`,
    mysql: (_, json) => sql`case when not ${hasType(json, 'NULL')} then ${json} end`,
  },
  evaluate: (_, text: string) => (parsed(text) === null ? null : text),
};

/** JSON's value if it is of this type, and else NULL. */
function scalar(
  type: 'string' | 'number' | 'boolean',
  mysqlTypes: readonly string[],
  postgres: (text: Sql) => Sql,
  mysql: (text: Sql, call: Call) => Sql,
): Operation {
  return {
    name: `json ${type}`,
    cost: 2,
    sql: {
      postgres: (_, json) =>
        sql`case when jsonb_typeof(${jsonb(json)}) = ${sql.lit(type)} then ${postgres(unquoted(json))} end`,
      mysql: (call, json) =>
        sql`case when ${hasType(json, ...mysqlTypes)} then ${mysql(sql`json_unquote(${json})`, call)} end`,
    },
    evaluate(_, text: string) {
      const json = parsed(text);
      return typeof json === type ? (json as string | number | boolean) : null;
    },
  };
}

export const jsonString: Operation = scalar(
  'string',
  ['STRING'],
  (text) => sql`${text} collate "C"`,
  (text, { result }) => collated(sql`convert(${text} using utf8mb4)`, result),
);

export const jsonNumber: Operation = scalar(
  'number',
  ['INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL'],
  (text) => sql`${text}::float8`,
  (text) => sql`cast(${text} as double)`,
);

export const jsonBoolean: Operation = scalar(
  'boolean',
  ['BOOLEAN'],
  (text) => sql`${text}::boolean`,
  (text) => sql`cast(${text} as binary) = 'true'`,
);

/** Whether JSON is an array with the one item of another. MySQL's json_contains would look in nested arrays too. */
export const jsonIncludes: Operation = {
  name: 'jsonIncludes',
  cost: 2,
  sql: {
    postgres: (_, json, item) => sql`(${jsonb(json)} @> ${jsonb(item)})`,
    mysql: (_, json, item) => sql`(${hasType(json, 'ARRAY')} and json_overlaps(${json}, ${item}))`,
  },
  evaluate(_, text: string, item: string) {
    const [json, [wanted]] = [parsed(text), parsed(item) as [Json]];
    return Array.isArray(json) && json.includes(wanted);
  },
};

const SCALARS: Readonly<Record<string, readonly [Operation, ValueType]>> = {
  string: [jsonString, textType(undefined)],
  number: [jsonNumber, FLOAT],
  boolean: [jsonBoolean, BOOLEAN],
};

/** The part of a json field at this path. A test on it compares only a value of its operand's type. */
export function jsonAt(field: Field, path: readonly (string | number)[]): Field {
  const part = path.reduce((json, step) => {
    const [operation, type] =
      typeof step === 'string' ? [jsonKey, textType(PLAIN_TEXT)] : [jsonItem, INTEGER];
    return called(operation, JSON_TYPE, [json, derive('the path', type, { kind: 'value', value: step })]);
  }, field);
  const asNamed = (operation: Operation, type: ValueType): Field =>
    named(called(operation, orNull(type), [part]), field.model, field.name);
  const narrowed = new Map<string, Field>();
  const narrow = (operand: unknown): Field => {
    const type = typeof operand;
    let known = narrowed.get(type);
    if (!known) narrowed.set(type, (known = asNamed(...(SCALARS[type] ?? [jsonPresent, JSON_TYPE]))));
    return known;
  };
  return asNamed(jsonPresent, { ...JSON_TYPE, narrow });
}

/** `item` is an array of one value, as JSON. */
export function jsonHasItem(field: Field, item: string): Field {
  return called(jsonIncludes, BOOLEAN, [
    field,
    derive('the item', JSON_TYPE, { kind: 'value', value: item }),
  ]);
}
