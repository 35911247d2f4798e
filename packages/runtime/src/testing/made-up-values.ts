import { z } from 'zod';
import { QueryError } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import { Problem, type Json } from '../fields/field-type.js';
import { sampleOf } from './pattern-sample.js';

type JsonSchema = z.core.JSONSchema.JSONSchema;

const TRIES = 40;

/** The `n`th made-up value of a field, which passes its rules. */
export function madeUpValue(field: Field, n: number): unknown {
  const { pattern, schema, minLength = 0 } = field.definition;
  const candidates = function* (): Iterable<unknown> {
    yield field.type.invent(n, field.definition, field.name);
    if (schema) yield jsonFor(z.toJSONSchema(schema(), { io: 'input', unrepresentable: 'any' }), n);
    if (!pattern) return;
    // Longer samples come first, since they leave room for more values.
    for (const stretch of [3, 2, 1, 0, minLength, ...Array.from({ length: TRIES }, (_, more) => more + 4)])
      yield sampleOf(pattern, n, stretch);
    yield `Aa1!${n}`.padEnd(Math.max(minLength, 12), 'x');
  };
  for (const value of candidates()) if (!(field.check(value) instanceof Problem)) return value;
  throw new QueryError(
    `fixture() cannot make up a value that passes the rules of ${field.label}. Give it one.`,
    { model: field.model, field: field.name },
  );
}

function jsonFor(schema: JsonSchema, n: number): Json {
  const part = (each: unknown): Json =>
    typeof each === 'object' && each !== null ? jsonFor(each as JsonSchema, n) : 0;
  const {
    type,
    properties = {},
    required = [],
    minItems = 0,
    minLength = 0,
    maxLength,
    format,
    pattern,
  } = schema;
  if (schema.const !== undefined) return schema.const;
  if (schema.enum) return schema.enum[0]!;
  if (schema.anyOf ?? schema.oneOf) return part((schema.anyOf ?? schema.oneOf)![0]);
  switch (Array.isArray(type) ? type[0] : type) {
    case 'object':
      return Object.fromEntries(required.map((key) => [key, part(properties[key])]));
    case 'array':
      return schema.prefixItems?.map(part) ?? Array.from({ length: minItems }, () => part(schema.items));
    case 'string':
      if (format === 'email' || format === 'uri')
        return format === 'email' ? `user${n}@example.com` : `https://example.com/${n}`;
      return pattern
        ? sampleOf(new RegExp(pattern), n, 1)
        : `text ${n}`.padEnd(minLength, '_').slice(0, maxLength);
    case 'integer':
    case 'number': {
      const least = Math.max(
        schema.minimum ?? -Infinity,
        Number(schema.exclusiveMinimum ?? -Infinity) + 1,
        n,
      );
      return Math.min(least, schema.maximum ?? Infinity, Number(schema.exclusiveMaximum ?? Infinity) - 1);
    }
    case 'boolean':
      return false;
    default:
      return type === 'null' ? null : 0;
  }
}
