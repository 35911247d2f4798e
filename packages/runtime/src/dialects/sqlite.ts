import { sql, SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler } from 'kysely';
import { asBuffer } from '../fields/binary.js';
import { DOUBLE_DIGITS } from '../fields/decimal.js';
import { compareExactly } from '../fields/exact-number.js';
import type { Field } from '../fields/field.js';
import type { FieldTypeName, Stored } from '../fields/field-type.js';
import { writeInstant } from '../fields/instant-formats.js';
import { DerivedField } from '../query/derived-field.js';
import { sqliteBinary } from './collation.js';
import type { Dialect, DriverError, Fault, Sql } from './dialect.js';
import { ON_CONFLICT } from './on-conflict.js';

/** A declared type with "char" or "text" in it keeps SQLite from turning text that looks like a number into one. */
const COLUMN_TYPES: Partial<Record<FieldTypeName, string>> = {
  integer: 'integer',
  datetime: 'datetime',
  json: 'json text',
};

/** A decimal with more digits than a double holds is kept as text. */
function isWide({ definition: { type, precision = 0, sqlType } }: Field): boolean {
  return (
    type === 'decimal' &&
    (sqlType === undefined ? precision > DOUBLE_DIGITS : /char|text|clob/i.test(sqlType))
  );
}

/** A column that Storm did not create may hold noisy doubles, or instants in several spellings. It compares as it reads. */
function functionFor(field: Field): string | undefined {
  const { type, sqlType, storedAs, defaultSql, readOnly } = field.definition;
  if (type === 'decimal') return isWide(field) || sqlType !== undefined ? 'storm_decimal' : undefined;
  if (type === 'datetime')
    return (storedAs ?? sqlType ?? defaultSql ?? readOnly) === undefined ? undefined : 'storm_instant';
  return type === 'json' ? 'storm_json' : undefined;
}

function comparable(column: Sql, field: Field, other?: Field): Sql {
  // A column's collation does not outlast a function or a subquery.
  const declared = field instanceof DerivedField ? field.valueType.collatedAs?.definition.sqlType : undefined;
  const collation = /\bcollate (?:nocase|rtrim)\b/i.exec(declared ?? '')?.[0];
  if (collation) return sql`${column} ${sql.raw(collation)}`;
  const name = functionFor(field) ?? (other && functionFor(other));
  const { scale, storedAs } = field.definition;
  const option = storedAs ?? scale;
  return name
    ? sql`${sql.raw(name)}(${column}${option === undefined ? sql`` : sql`, ${sql.lit(option)}`})`
    : column;
}

function operand(parameter: Sql, field: Field): Sql {
  const name = functionFor(field);
  return name && name !== 'storm_instant' ? sql`${sql.raw(name)}(${parameter})` : parameter;
}

function now({ definition: { storedAs = 'YYYY-MM-DDTHH:MM:SS.SSSZ' } }: Field): string {
  const numbers: Record<string, string> = {
    'epoch seconds': 'unixepoch()',
    'epoch milliseconds': "cast(unixepoch('subsec') * 1000 as integer)",
    'julian day': 'julianday()',
  };
  const format = storedAs
    .replace('YYYY-MM-DD', '%Y-%m-%d')
    .replace('HH:MM', '%H:%M')
    .replace(/SS\.S+/, '%f')
    .replace('SS', '%S');
  return `(${numbers[storedAs] ?? `strftime('${format}', 'now')`})`;
}

function cannotStore(field: Field, value: Stored): string | undefined {
  if (field.definition.type !== 'decimal' || field.definition.sqlType === undefined || isWide(field))
    return undefined;
  return compareExactly(String(Number(value)), value as string) === 0
    ? undefined
    : `has more digits than SQLite keeps in a ${field.definition.sqlType} column`;
}

/** better-sqlite3 binds neither booleans nor dates, and binds every number as a float. */
export function bindable(value: unknown): unknown {
  if (typeof value === 'boolean' || Number.isSafeInteger(value)) return BigInt(value as number | boolean);
  return value instanceof Date ? value.toISOString() : value;
}

function listItem(value: unknown): string {
  if (typeof value === 'bigint') return String(value);
  // Without an exponent, SQLite would read a large whole double as the integer that its shortest digits spell.
  if (typeof value === 'number' && !Number.isSafeInteger(value)) return value.toExponential();
  return JSON.stringify(value instanceof Uint8Array ? asBuffer(value).toString('hex') : value);
}

function classify({ code = '', message }: DriverError): Fault {
  const columns = /constraint failed: (.*)/s
    .exec(message)?.[1]
    ?.split(', ')
    .map((name) => name.slice(name.indexOf('.') + 1));
  if (/_UNIQUE$|_PRIMARYKEY$/.test(code)) return { kind: 'unique', columns };
  if (message.includes('FOREIGN KEY constraint failed')) return { kind: 'foreignKey' };
  if (/^SQLITE_(?:CONSTRAINT|MISMATCH|TOOBIG)/.test(code)) return { kind: 'invalid', columns };
  if (/^SQLITE_(?:BUSY|LOCKED)/.test(code)) return { kind: 'conflict' };
  if (/^SQLITE_(?:CANTOPEN|NOTADB|IOERR)/.test(code) || message.includes('connection is not open'))
    return { kind: 'connection' };
  if (code.startsWith('SQLITE_READONLY'))
    return {
      kind: 'query',
      cure: 'To write, the process needs the right to change the file and its folder, and no mode=ro in the URL.',
    };
  if (message.includes('no such function: storm_')) {
    return {
      kind: 'unsupported',
      cure: 'On SQLite, exact arithmetic, letter case, and comparing json, wide decimal or storedAs fields need a connection that Storm opened from a URL.',
    };
  }
  return { kind: 'query' };
}

export const sqlite: Dialect = {
  name: 'sqlite',
  kysely: {
    compiler: () => new SqliteQueryCompiler(),
    adapter: () => new SqliteAdapter(),
    introspector: (kysely) => new SqliteIntrospector(kysely),
  },
  values: {
    rawTypes: { boolean: 'number', datetime: 'string', json: 'string' },
    encoder(field) {
      const { type, storedAs } = field.definition;
      if (storedAs !== undefined) return (value) => writeInstant(value as number, storedAs);
      return type === 'boolean' || (type === 'decimal' && !isWide(field)) ? Number : undefined;
    },
    bindable,
    // The driver would round a 64-bit integer to a double.
    read(column, { definition: { type, sqlType } }) {
      if (type === 'decimal' && sqlType !== undefined)
        return sql`iif(typeof(${column}) = 'integer', cast(${column} as text), ${column})`;
      return type === 'bigint' ? sql`cast(${column} as text)` : column;
    },
    operand,
    operandEncoder: (field) => (functionFor(field) === 'storm_instant' ? Number : undefined),
    comparable,
    // The driver binds every number as a float.
    typed: (parameter, { definition: { type } }) =>
      type === 'integer' || type === 'boolean' ? sql`cast(${parameter} as integer)` : parameter,
    add: (column, parameter, { definition: { type, scale } }) =>
      type === 'decimal'
        ? sql`storm_add(${column}, ${sql.lit(scale ?? null)}, ${parameter})`
        : sql`coalesce(${column}, 0) + ${parameter}`,
    toMillisecond: (instant) => instant,
    likeable: (column) => column,
    inList(column, parameter, field) {
      const item = field.definition.type === 'binary' ? sql`unhex(value)` : operand(sql`value`, field);
      return sql`${column} in (select ${item} from json_each(${parameter}))`;
    },
    encodeList: (values) => `[${values.map(listItem).join(',')}]`,
    preparesLists: true,
  },
  statements: {
    // Taking the write lock at once spares a transaction that has read from failing when it comes to write.
    begin: () => ['begin immediate'],
    noLimit: '-1',
    encodeCount: (count) => count,
    placeNulls: (sort, _, first) => sql`${sort} nulls ${sql.raw(first ? 'first' : 'last')}`,
    lock: () => '',
    fullJoin: true,
    takesArrays: false,
    notCode: /'(?:[^']|'')*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--[^\n]*|\/\*.*?(?:\*\/|$)/gs,
    literalStart: /^['\d]/,
    defaultValues: 'default values',
    idStep: undefined,
    reportsInsertId: true,
    upsert: ON_CONFLICT,
    upsertReturns: 'always',
    typesCaseByElse: false,
    returnsInOrder: false,
  },
  schema: {
    columnType(field) {
      const { type, precision, scale } = field.definition;
      return isWide(field) ? `decimal text(${precision}, ${scale})` : COLUMN_TYPES[type];
    },
    autoPrimary: () => 'integer not null primary key autoincrement',
    textLiteral: (text) => `'${text.replaceAll("'", "''")}'`,
    bytesLiteral: (hex) => `x'${hex}'`,
    now,
    tableOptions: '',
    indexPrefix: () => '',
    inlineForeignKeys: true,
    transactional: true,
    describeTable: (name) =>
      sql`select name, pk as place, hidden > 1 as computed, pk = 1 and not exists (select 1 from pragma_index_list(${name}) where origin = 'pk') as auto from pragma_table_xinfo(${name}) where hidden <> 1`,
    findTable: (name) =>
      sql`select 1 from sqlite_master where type in ('table', 'view') and name = ${name} collate nocase`,
  },
  scratch: {
    dropOptions: '',
    empty: (tables) => [
      sql`pragma defer_foreign_keys = on`,
      ...tables.map(({ name }) => sql`delete from ${sql.id(name)}`),
    ],
    restartIds: (tables) => (tables.length === 0 ? [] : [sql`delete from sqlite_sequence`]),
  },
  behaviour: {
    oneWriter: true,
    nullsFirst: true,
    collation: () => sqliteBinary,
    abortsOnError: false,
    checksEachRow: false,
    spentIds: 'none',
    upsertMeetsAnyKey: false,
    updateMovesCounter: false,
    sortedLength: Infinity,
    oddlySorted: undefined,
    narrowFloats: undefined,
    padsChar: false,
    cannotStore,
  },
  classify,
};
