import { z } from 'zod';
import { QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import type { Field } from '../fields/field.js';
import { Problem } from '../fields/field-type.js';
import { RESERVED_KEYS } from '../query/filter-builder.js';
import { operandFor } from '../query/field-tests.js';
import { sortsIn } from '../query/order.js';
import { countOf } from '../query/paging.js';
import type { Table } from '../tables/table.js';
import type { Criteria } from './criteria-types.js';
import type { ModelTypes } from './types.js';

/** The most rows that a filter from a request may ask for, and the number it gets when it does not say. */
const MAX_LIMIT = 100;
const MAX_LIST = 1000;

type Input<T extends ModelTypes> = Omit<T['fields'], T['guarded']>;
type Shape<F, Required> = {
  -readonly [K in keyof F]: K extends Required ? z.ZodType<F[K]> : z.ZodOptional<z.ZodType<F[K]>>;
};

/** zod schemas for request data. They take the spellings of JSON and forms, and refuse unknown keys. */
export interface Schemas<T extends ModelTypes> {
  /** For `create`: required fields are required, and defaults apply. */
  readonly create: z.ZodObject<Shape<Input<T>, T['required']>, z.core.$strict>;
  /** For `updateAttributes`: every field is optional, and no default applies. */
  readonly update: z.ZodObject<Shape<Input<T>, never>, z.core.$strict>;
  /** For `findAllBy`: values and lists of visible fields, `order` and paging. The limit is at most 100. */
  readonly filter: z.ZodType<Criteria<T>>;
}

/** A schema from a function that answers the value or a Problem. */
function converting(convert: (value: unknown) => unknown): z.ZodType {
  return z.unknown().transform((value, context) => {
    let result: unknown;
    try {
      result = convert(value);
    } catch (error) {
      if (!(error instanceof QueryError)) throw error;
      result = new Problem(error.message);
    }
    if (!(result instanceof Problem)) return result;
    context.addIssue({ code: 'custom', message: result.message, input: undefined });
    return z.NEVER;
  });
}

/** A form has no null: it sends an empty field as ''. */
function withoutBlank(field: Field, value: unknown): unknown {
  return value === '' &&
    field.type.family !== 'json' &&
    (field.type.family !== 'text' || (field.nullable && field.check('') instanceof Problem))
    ? null
    : value;
}

function valueSchema(field: Field): z.ZodType {
  return converting((given) => {
    const value = withoutBlank(field, given);
    const stored = field.check(value === null || value === undefined ? value : field.parse(value));
    return stored instanceof Problem ? new Problem(`${field.name} ${stored.message}`) : field.revive(stored);
  });
}

function createSchema(field: Field): z.ZodType {
  const schema = valueSchema(field);
  const { default: fallback, defaultTo, defaultSql } = field.definition;
  const blankAsMissing = (value: unknown): unknown =>
    value === '' && !field.nullable && field.check('') instanceof Problem ? undefined : value;
  if (fallback !== undefined)
    return z
      .preprocess(
        blankAsMissing,
        schema.default(() => field.initial()),
      )
      .default(() => field.initial());
  if (defaultTo !== undefined || defaultSql !== undefined)
    return z.preprocess(blankAsMissing, schema.optional()).optional();
  return field.nullable ? schema.optional() : schema;
}

function testSchema(field: Field): z.ZodType {
  const one = (value: unknown): unknown => (value === null ? null : field.revive(operandFor(field, value)));
  return converting((value) => {
    if (!Array.isArray(value)) return one(value);
    return value.length > MAX_LIST
      ? new Problem(`${field.name} takes at most ${MAX_LIST} values`)
      : value.map(one);
  }).optional();
}

function filterSchema(table: Table): z.ZodType {
  const testable = table.fields.filter(
    ({ definition, type, name }) => !definition.hidden && type.family !== 'json' && !RESERVED_KEYS.has(name),
  );
  const count = (name: string, least: number, most = Infinity): z.ZodType =>
    converting((value) => Math.min(countOf(undefined, name, value, least), most));
  // The parser's own message would suggest the names of hidden fields.
  const order = converting((value) => {
    const visible = table.fields.filter(
      ({ definition, type }) => !definition.hidden && type.family !== 'json',
    );
    try {
      const sorts = sortsIn(table, value);
      if (sorts.length > 0 && sorts.every(({ field, nulls }) => visible.includes(field) && !nulls))
        return value;
    } catch (error) {
      if (!(error instanceof QueryError)) throw error;
    }
    return new Problem(
      `order is a list of fields, each with asc or desc if you like. The fields are: ${visible.map(({ name }) => name).join(', ')}`,
    );
  });
  const filter = z
    .strictObject({
      ...Object.fromEntries(testable.map((field) => [field.name, testSchema(field)])),
      order: order.optional(),
      limit: count('limit', 0, MAX_LIMIT).default(MAX_LIMIT),
      offset: count('offset', 0).optional(),
      limitPage: z.tuple([count('the page', 1), count('the size', 0, MAX_LIMIT)]).optional(),
    })
    .refine(
      ({ offset, limitPage }) => offset === undefined || limitPage === undefined,
      'give either offset or limitPage',
    );
  // In a search form, a field that is left empty asks for nothing.
  return z.preprocess(
    (query) =>
      isPlainObject(query)
        ? Object.fromEntries(Object.entries(query).filter(([, value]) => value !== ''))
        : query,
    filter,
  );
}

export function schemasFor<T extends ModelTypes>(table: Table): Schemas<T> {
  const settable = table.fields.filter(
    (field) =>
      field !== table.auto &&
      !field.definition.guarded &&
      !field.definition.managed &&
      !field.definition.readOnly,
  );
  const shape = (schemaOf: (field: Field) => z.ZodType): z.ZodObject =>
    z.strictObject(Object.fromEntries(settable.map((field) => [field.name, schemaOf(field)])));
  return {
    create: shape(createSchema),
    update: shape((field) => valueSchema(field).optional()),
    filter: filterSchema(table),
  } as unknown as Schemas<T>;
}
