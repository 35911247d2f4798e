import { sql, SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler } from 'kysely';
import { asBuffer } from '../fields/binary.js';
import { DOUBLE_DIGITS } from '../fields/decimal.js';
import { digitsOf, sortKey } from '../fields/exact-number.js';
import type { Field } from '../fields/field.js';
import type { FieldTypeName } from '../fields/field-type.js';
import { withSortedKeys } from '../fields/json.js';
import { sqliteBinary } from './collation.js';
import type { Dialect, DriverError, Fault, Sql } from './dialect.js';

/** What Storm registers on its own connections. No table or index depends on them, so any tool can open the file. */
export const sqliteFunctions: Readonly<Record<string, (value: unknown) => unknown>> = {
  storm_decimal(value) {
    const digits = digitsOf(String(value));
    return digits ? sortKey(digits) : null;
  },
  storm_json: (value) =>
    value === null ? null : withSortedKeys((value as Buffer | string | number).toString()),
};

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

function comparable(expression: Sql, field: Field, other?: Field): Sql {
  if (isWide(field) || (other && isWide(other))) return sql`storm_decimal(${expression})`;
  return field.definition.type === 'json' ? sql`storm_json(${expression})` : expression;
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
  if (message.includes('no such function: storm_')) {
    return {
      kind: 'unsupported',
      cure: 'Comparing json or wide decimal fields needs a connection that Storm opened from a URL.',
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
      const { type } = field.definition;
      return type === 'boolean' || (type === 'decimal' && !isWide(field)) ? Number : undefined;
    },
    // The driver would round a 64-bit integer to a double.
    read: (column, { definition }) => (definition.type === 'bigint' ? sql`cast(${column} as text)` : column),
    operand: (parameter) => parameter,
    comparable,
    likeable: (column) => column,
    inList(column, parameter, field) {
      const item = field.definition.type === 'binary' ? sql`unhex(value)` : comparable(sql`value`, field);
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
    lock: () => '',
    defaultValues: 'default values',
    idStep: undefined,
    reportsInsertId: true,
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
    now: "(strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))",
    tableOptions: '',
    indexPrefix: () => '',
    inlineForeignKeys: true,
    transactional: true,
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
    updateMovesCounter: false,
    sortedLength: Infinity,
  },
  classify,
};
