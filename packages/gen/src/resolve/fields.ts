import {
  bareType,
  DEFAULT_MAX_LENGTH,
  defined,
  Field,
  messageOf,
  Problem,
  quote,
  sizesOf,
  type FieldDefinition,
  type Json,
} from 'storm-orm/internal/generator';
import type { FieldOptions } from '../check/options.js';
import type { Path } from '../mistakes/mistake.js';
import type { Graph, ResolvedField, ResolvedModel } from './graph.js';
import { columnFor, propertyFor } from './naming.js';

const DEFAULT_PRECISION = 15;
const DEFAULT_SCALE = 2;
const UUID_TYPES = ['uuid', 'string', 'text'];
const TAKES_DEFAULT_TO = { now: ['datetime', 'date'], uuid: UUID_TYPES, uuidv7: UUID_TYPES };

type Complain = (option: string, message: string) => void;

export function resolveFields(graph: Graph, model: ResolvedModel): void {
  for (const [key, options] of model.options.fields) {
    const path = ['fields', key];
    const name = propertyFor(key);
    if (name === '') {
      model.report(
        path,
        `a field's key needs a letter or a digit. Use a name of your own, with column: ${quote(key)}.`,
      );
      continue;
    }
    const field: ResolvedField = {
      name,
      column: options?.column ?? columnFor(key),
      path,
      definition: options
        ? definitionOf(options, (option, message) => model.report([...path, option], message))
        : { type: 'string' },
      description: options?.description,
      renamedFrom: options?.renamedFrom,
      implied: false,
      broken: options === undefined,
    };
    if (options?.schema)
      field.schema = graph.userExport(options.schema, 'zod schema', model, [...path, 'schema']);
    model.fields.push(field);
  }
}

/** A field that a key names without declaring it. */
export function impliedField(model: ResolvedModel, key: string, path: Path): ResolvedField {
  const name = propertyFor(key);
  if (name === '')
    model.report(
      path,
      `${quote(key)} has no letter or digit to name a field by. Declare the field, with column: ${quote(key)}.`,
    );
  const field = {
    name,
    column: columnFor(key),
    path,
    definition: { type: 'integer' as const },
    implied: true,
  };
  model.fields.push(field);
  return field;
}

function definitionOf(options: FieldOptions, complain: Complain): FieldDefinition {
  const {
    type,
    nullable,
    defaultTo,
    defaultSql,
    minLength,
    format,
    values,
    hidden,
    secret,
    guarded,
    readOnly,
    sqlType,
    storedAs,
  } = options;
  if (secret && hidden === false)
    complain('hidden', 'a secret field is always hidden. Remove hidden: false.');
  const declaredLength =
    type === 'string' ? /char\w*(?: varying)?\s*\((\d+)\)/i.exec(sqlType ?? '')?.[1] : undefined;
  const maxLength = options.maxLength ?? (declaredLength === undefined ? undefined : Number(declaredLength));
  const longest = maxLength ?? (type === 'string' && sqlType === undefined ? DEFAULT_MAX_LENGTH : Infinity);
  const pattern = patternOf(options.pattern, complain);
  const plain = {
    type,
    values,
    ...digitsOf(options, complain),
    nullable,
    minLength,
    maxLength,
    pattern,
    format,
    defaultTo,
    defaultSql,
    hidden: secret || hidden,
    secret,
    guarded,
    readOnly,
    sqlType,
    storedAs,
  };
  const definition = Object.fromEntries(
    Object.entries(plain).filter(([, value]) => value !== undefined && value !== false),
  ) as unknown as ResolvedField['definition'];

  if (type === 'enum' && !values)
    complain('values', "an enum needs its values, as in { type: 'enum', values: ['draft', 'sent'] }.");
  const repeated = values?.find((value, n) => values.indexOf(value) !== n);
  if (repeated !== undefined) complain('values', `the value ${quote(repeated)} is given twice. Remove one.`);
  if ((minLength ?? 0) > longest)
    complain(
      'minLength',
      `minLength is above the greatest length, ${longest}, so no value would do. Raise maxLength.`,
    );
  if (defaultTo?.startsWith('uuid') && longest < 36)
    complain('defaultTo', 'a UUID has 36 characters. Raise maxLength.');
  if (options.default instanceof Date && Math.abs(options.default.getTime() - Date.now()) < 60_000) {
    complain('default', "the default would be the moment when the code was generated. Use defaultTo: 'now'.");
  }
  if (defaultTo && !TAKES_DEFAULT_TO[defaultTo].includes(type)) {
    complain(
      'defaultTo',
      `defaultTo: '${defaultTo}' is for the types ${TAKES_DEFAULT_TO[defaultTo].join(', ')}. Remove it, or change the type.`,
    );
  }
  if (defaultTo && readOnly)
    complain(
      'defaultTo',
      'Storm never writes a read-only field, so defaultTo would do nothing. Use defaultSql.',
    );
  const defaults = (['default', 'defaultTo', 'defaultSql'] as const).filter(
    (option) => options[option] !== undefined,
  );
  if (defaults.length > 1) complain(defaults[1]!, `it has both ${defaults.join(' and ')}. Keep one.`);
  if (type === 'enum' && !values) return definition;

  for (const option of ['min', 'max', 'default'] as const) {
    const given = options[option];
    if (given === undefined) continue;
    if (given === null && option === 'default') {
      if (!nullable) complain(option, 'the default is null, but the field cannot be. Add nullable: true.');
      continue;
    }
    const value = constantFor(definition, given, option === 'default');
    if (value instanceof Problem)
      complain(option, `${option === 'default' ? 'the default' : option} ${value.message}.${hintFor(given)}`);
    else definition[option] = value;
    if (option === 'max' && definition.min !== undefined && !(value instanceof Problem)) {
      const field = new Field('', '', 0, definition);
      if (
        field.compare(field.storeLoosely(definition.min) as string, field.storeLoosely(value) as string) > 0
      )
        complain('min', 'min is above max, so no value would do. Swap them.');
    }
  }
  return definition;
}

function hintFor(given: unknown): string {
  return typeof given === 'function' || given === 'now'
    ? " For a value made each time, use defaultTo: 'now' or 'uuid', or a hook."
    : '';
}

/**
 * A value from a schema in its JSON spelling. A default must fit its column, but not the other rules:
 * `default: ''` with `minLength: 1` is a form's empty state.
 */
export function constantFor(definition: FieldDefinition, given: unknown, mustFit: boolean): Json | Problem {
  const { type, values, precision, scale, maxLength, sqlType } = definition;
  const field = new Field('', '', 0, defined({ type, values, precision, scale, maxLength, sqlType }));
  // These have no literal in every project's TypeScript, or a second natural one.
  const loose = type === 'bigint' || type === 'datetime' || (type === 'decimal' && !mustFit);
  const stored = loose ? field.storeLoosely(given) : field.store(given);
  if (stored instanceof Problem) return stored;
  const broken = mustFit ? field.brokenRule(stored) : undefined;
  return broken === undefined ? (field.toJson(field.revive(stored)) as Json) : new Problem(broken);
}

function patternOf(pattern: RegExp | string | undefined, complain: Complain): RegExp | undefined {
  try {
    return typeof pattern === 'string' ? new RegExp(pattern) : pattern;
  } catch (error) {
    return void complain('pattern', `the pattern is no regular expression: ${messageOf(error)}. Correct it.`);
  }
}

/** A decimal whose `sqlType` says nothing of its digits, such as PostgreSQL's bare numeric, keeps them open. */
function digitsOf(
  { type, precision, scale, sqlType }: FieldOptions,
  complain: Complain,
): Pick<FieldDefinition, 'precision' | 'scale'> {
  if (type !== 'decimal') return {};
  const [typePrecision, typeScale = 0] = sizesOf(bareType(sqlType ?? ''));
  if (precision === undefined && scale === undefined && sqlType !== undefined) {
    return typePrecision === undefined ? {} : { precision: typePrecision, scale: typeScale };
  }
  const digits = {
    precision: precision ?? DEFAULT_PRECISION,
    scale: scale ?? Math.min(DEFAULT_SCALE, precision ?? DEFAULT_SCALE),
  };
  if (digits.scale > digits.precision)
    complain(
      'scale',
      `the scale is above the precision, ${digits.precision}, which counts all the digits. Raise the precision.`,
    );
  return digits;
}
