import { sql } from 'kysely';
import type { FieldTypeName } from '../../fields/field-type.js';
import { bareType, sizesOf } from '../../fields/sql-type.js';
import { committing, standardLiteral, unbracketed } from '../ddl.js';
import type { Engine, Reading } from '../engine.js';
import { waitForLock } from '../waiting.js';
import { postgresCatalog } from './catalog.js';
import { postgresSteps } from './steps.js';

/** "storm" as a number. */
const LOCK_KEY = 0x73_74_6f_72_6d;

const TYPES: Readonly<Record<string, FieldTypeName>> = {
  smallint: 'integer',
  integer: 'integer',
  bigint: 'bigint',
  real: 'float',
  'double precision': 'float',
  numeric: 'decimal',
  varchar: 'string',
  char: 'string',
  text: 'text',
  citext: 'text',
  uuid: 'uuid',
  boolean: 'boolean',
  timestamp: 'datetime',
  timestamptz: 'datetime',
  date: 'date',
  time: 'time',
  json: 'json',
  jsonb: 'json',
  bytea: 'binary',
};

const SPELLINGS: readonly [RegExp, string][] = [
  [/\s+collate .*/, ''],
  [/\s*([(,])\s*/g, '$1'],
  [/^character varying/, 'varchar'],
  [/^character\b|^bpchar/, 'char'],
  [/^decimal/, 'numeric'],
  [/^(numeric\(\d+)\)/, '$1,0)'],
  [/^(?:int4?|serial)$/, 'integer'],
  [/^(?:int2|smallserial)$/, 'smallint'],
  [/^(?:int8|bigserial)$/, 'bigint'],
  [/^float8?$/, 'double precision'],
  [/^float4$/, 'real'],
  [/^bool$/, 'boolean'],
  [/ without time zone/, ''],
  [/^(timestamp|time)(\(\d\))? with time zone/, '$1tz$2'],
  [/^(timestamp(?:tz)?)$/, '$1(6)'],
];

/** A name in quotes keeps its case. */
function canonical(sqlType: string): string {
  const type = bareType(sqlType);
  return type.startsWith('"')
    ? type
    : SPELLINGS.reduce((text, [pattern, spelling]) => text.replace(pattern, spelling), type.toLowerCase());
}

export const postgresEngine: Engine = {
  catalog: postgresCatalog,
  steps: postgresSteps,
  instants: {
    microseconds: (column) =>
      sql`case when isfinite(${column}) then extract(microseconds from ${column})::bigint end`,
    bareDigits: 6,
  },
  traits: {
    caseless: 'none',
    foldsText: false,
    garblesDefaults: false,
    looselyTyped: false,
    blamesIndexes: false,
    fillsShortInserts: true,
    rebuildsTables: false,
  },
  characters: (column) => sql`length(${column}::text)`,

  respelt(column, from, to) {
    const [before, after] = [canonical(from), canonical(to)];
    if (/^char\b(?!.*\[)/.test(after)) return sql`${column}::text like '% '`;
    if (before === after || /^(?:varchar|text|citext|bytea)\b(?!.*\[)/.test(after)) return undefined;
    // There and back as text, since a type may have no equality, and a cast may go only one way.
    return sql`case when ${column} is not null then format('%s', ${column}::${sql.raw(after)})::${sql.raw(before)}::text <> ${column}::text end`;
  },

  async reading(
    link,
    table,
    { name, sqlType: declared, values, collation, default: fallback = '' },
  ): Promise<Reading> {
    const sqlType = canonical(declared);
    if (values?.length) return { field: { type: 'enum', values, sqlType } };
    const type = TYPES[sqlType.replace(/\(.*\)$/, '')];
    const [size, scale] = sizesOf(sqlType);
    const asText = (warning: string): Reading => ({ field: { type: 'text', sqlType }, warning });
    if (!type || (type === 'decimal' && (size! > 65 || scale! > 30)))
      return asText(`Storm does not model the type ${sqlType}, so it is read and written as text`);

    const value = sql.id(name);
    const odd = {
      decimal: sql`${value}::text in ('NaN', 'Infinity', '-Infinity')`,
      date: sql`${value} not between '0001-01-01' and '9999-12-31 23:59:59.999999'`,
    };
    const test =
      type === 'decimal' ? odd.decimal : type === 'date' || type === 'datetime' ? odd.date : undefined;
    const oddDefault = /^'(?:-?infinity|nan)'/i.test(fallback);
    if (
      test &&
      !table.view &&
      (oddDefault || (await link.value(sql`select 1 from ${sql.id(table.name)} where ${test} limit 1`)))
    ) {
      return asText(
        `it holds values that a ${type} field cannot, such as infinity, so it is read and written as text`,
      );
    }
    if (type === 'decimal')
      return { field: { type, sqlType, ...(size !== undefined && { precision: size, scale: scale ?? 0 }) } };
    const collated = collation && !table.view ? `${sqlType} collate "${collation}"` : sqlType;
    return {
      field:
        type === 'string'
          ? { type: size ? type : 'text', ...(size && { maxLength: size }), sqlType: collated }
          : { type, sqlType: collated },
    };
  },

  sameType: (expected, { sqlType }) => canonical(expected) === canonical(sqlType),

  literalOf(text) {
    const uncast = unbracketed(text).replace(
      /(?:::(?:"(?:[^"]|"")+"|[\w .]+(?:\([\d, ]+\))?[a-z ]*)(?:\[\])?)+$/,
      '',
    );
    // ('now'::text)::date is the old spelling of current_date.
    return /^\('now'::text\)$/.test(uncast) ? undefined : standardLiteral(uncast);
  },

  /** The lock ends with the transaction. One that belonged to the session would be left behind in a pooler. */
  async atomically(link, work) {
    await waitForLock(async () => {
      // At a stricter level, the transaction might not see what the last holder committed.
      await link.control(link.dry ? 'begin' : 'begin isolation level read committed');
      if (link.dry || (await link.value(sql`select pg_try_advisory_xact_lock(${sql.lit(LOCK_KEY)})`)))
        return true;
      await link.control('rollback');
      return false;
    });
    return committing(link, work);
  },
};
