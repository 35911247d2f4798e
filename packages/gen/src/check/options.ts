import {
  fieldTypes,
  isPlainObject,
  kindOf,
  quote,
  STORED_AS,
  suggest,
  type FieldTypeName,
} from 'storm-orm/internal/generator';
import { z } from 'zod';
import type { Path, Report } from '../mistakes/mistake.js';
import { checked, type Checked } from './checked.js';

// With the u flag, a surrogate matches only when it stands alone.
const text = z
  .string()
  .refine(
    (value) => !/[\0\ud800-\udfff]/u.test(value),
    'must not contain a NUL character or half a surrogate pair',
  );
const name = text.pipe(z.string().min(1));
const names = z.union(
  [name.transform((one) => [one]), z.array(name).min(1)],
  'must be a name or a list of names',
);
const flag = z.boolean();
const entries = z.record(z.string(), z.unknown());

const COMMON = {
  type: z.unknown(),
  column: name,
  nullable: flag,
  default: z.unknown(),
  defaultTo: z.enum(['now', 'uuid', 'uuidv7']),
  defaultSql: name,
  unique: flag,
  index: flag,
  hidden: flag,
  secret: flag,
  guarded: flag,
  readOnly: flag,
  sqlType: name,
  description: z.string(),
  renamedFrom: name,
};

/** Each field type says which of these it takes. The limits of decimals are MySQL's. */
const BY_TYPE = {
  min: z.unknown(),
  max: z.unknown(),
  minLength: z.int().min(0),
  maxLength: z.int().min(1),
  pattern: z.union([z.instanceof(RegExp), z.string()], 'must be a regular expression'),
  format: z.enum(['email', 'url']),
  values: z.array(text).min(1),
  precision: z.int().min(1).max(65),
  scale: z.int().min(0).max(30),
  schema: name,
  storedAs: z
    .string()
    .regex(
      STORED_AS,
      "must be a spelling such as 'YYYY-MM-DD HH:MM:SS', or 'epoch seconds', 'epoch milliseconds' or 'julian day'",
    ),
};

const BELONGS_TO = {
  model: name,
  models: z.array(name).min(1),
  referencedIn: names,
  references: names,
  nullable: flag,
  constraint: flag,
};
const HAS_ONE = { model: name, role: name, referencedIn: names, dependents: z.enum(['delete', 'nullify']) };
const HAS_MANY = {
  ...HAS_ONE,
  through: name,
  source: name,
  unique: flag,
  scope: entries,
  order: z.union([name, entries], "must be text such as 'title desc', or an object"),
  limit: z.int().min(1),
  instanceOf: name,
  singular: name,
};
const INDEX = { fields: names, unique: flag, name };

const MODEL = {
  table: name,
  primary: z.union([names, z.literal(false)], 'must be a name, a list of names, or false'),
  fixedId: flag,
  fields: entries,
  belongsTo: entries,
  hasOne: entries,
  hasMany: entries,
  computed: entries,
  indexes: z.array(z.unknown()),
  readOnly: flag,
  timestamps: flag,
  version: flag,
  softDelete: flag,
  description: z.string(),
  renamedFrom: name,
};

export type FieldOptions = Omit<Checked<typeof COMMON & typeof BY_TYPE>, 'type'> & { type: FieldTypeName };
export type BelongsToOptions = Checked<typeof BELONGS_TO>;
export type HasManyOptions = Checked<typeof HAS_MANY>;
export type IndexOptions = Checked<typeof INDEX>;

/** A declaration whose options have the right shapes. An entry that is undefined was too wrong to use. */
export interface ModelOptions extends Omit<
  Checked<typeof MODEL>,
  'fields' | 'belongsTo' | 'hasOne' | 'hasMany' | 'computed' | 'indexes'
> {
  readonly fields: ReadonlyMap<string, FieldOptions | undefined>;
  readonly belongsTo: ReadonlyMap<string, BelongsToOptions | undefined>;
  readonly hasOne: ReadonlyMap<string, HasManyOptions | undefined>;
  readonly hasMany: ReadonlyMap<string, HasManyOptions | undefined>;
  readonly computed: ReadonlyMap<string, string>;
  readonly indexes: readonly (IndexOptions | undefined)[];
}

/** What other tools call our types. */
const SYNONYMS = new Map(
  Object.entries({
    int: 'integer',
    number: 'integer',
    serial: 'integer',
    double: 'float',
    real: 'float',
    numeric: 'decimal',
    money: 'decimal',
    varchar: 'string',
    char: 'string',
    bool: 'boolean',
    timestamp: 'datetime',
    timestamptz: 'datetime',
    jsonb: 'json',
    blob: 'binary',
    bytes: 'binary',
    bytea: 'binary',
  }),
);

export function checkModel(value: unknown, report: Report): ModelOptions {
  const model = checked(MODEL, value, [], report) ?? {};
  const each = <T>(
    section: 'fields' | 'belongsTo' | 'hasOne' | 'hasMany',
    check: (given: unknown, path: Path) => T,
  ): Map<string, T> =>
    new Map(Object.entries(model[section] ?? {}).map(([key, given]) => [key, check(given, [section, key])]));
  return {
    ...model,
    fields: each('fields', (given, path) => checkField(given, path, report)),
    belongsTo: each('belongsTo', (given, path) => checked(BELONGS_TO, given, path, report)),
    hasOne: each('hasOne', (given, path) => checked(HAS_ONE, given, path, report)),
    hasMany: each('hasMany', (given, path) => checked(HAS_MANY, given, path, report)),
    computed: new Map(
      Object.entries(model.computed ?? {}).filter((entry): entry is [string, string] => {
        const [key, given] = entry;
        if (typeof given === 'string') return true;
        report(
          ['computed', key],
          `a computed field is an expression in a string, such as 'price * quantity', not ${kindOf(given)}.`,
        );
        return false;
      }),
    ),
    indexes: (model.indexes ?? []).map((given, n) =>
      checked(INDEX, isPlainObject(given) ? given : { fields: given }, ['indexes', n], report),
    ),
  };
}

function checkField(given: unknown, path: Path, report: Report): FieldOptions | undefined {
  const options = typeof given === 'string' ? { type: given } : given;
  if (!isPlainObject(options))
    return void report(
      path,
      `a field is a type such as 'string', or an object of options, not ${kindOf(given)}.`,
    );
  const { type } = options;
  if (typeof type !== 'string' || !Object.hasOwn(fieldTypes, type)) {
    const known = Object.keys(fieldTypes);
    if (typeof type !== 'string') report([...path, 'type'], `it needs a type. ${suggest('', known)}`);
    else
      report(
        [...path, 'type'],
        `no type ${quote(type)}. ${suggest(SYNONYMS.get(type.toLowerCase()) ?? type, known)}`,
      );
    return void checked({ ...COMMON, ...BY_TYPE }, options, path, report);
  }
  const own = Object.entries(BY_TYPE).filter(([option]) =>
    fieldTypes[type as FieldTypeName].options.includes(option),
  );
  const misplaced = (option: string): string | undefined => {
    const takers = Object.entries(fieldTypes)
      .filter(([, each]) => each.options.includes(option))
      .map(([each]) => each);
    return takers.length === 0
      ? undefined
      : `${option} is not for the type ${type}, but for ${takers.join(', ')}. Remove it, or change the type.`;
  };
  return checked({ ...COMMON, ...Object.fromEntries(own) }, options, path, report, misplaced) as FieldOptions;
}
