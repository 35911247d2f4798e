import { MysqlAdapter, MysqlIntrospector, MysqlQueryCompiler, sql } from 'kysely';
import type { Field } from '../fields/field.js';
import type { FieldTypeName, Json, Stored } from '../fields/field-type.js';
import { DEFAULT_MAX_LENGTH } from '../fields/text.js';
import { isBinaryOnMysql } from '../query/functions/conversions.js';
import { codePoints, generalCi, mysqlBinary } from './collation.js';
import { READ_ONLY_CURE, type Dialect, type DriverError, type Fault, type Sql } from './dialect.js';
import { outOfRange } from './integer-range.js';
import { LARGEST_UNSIGNED, ON_DUPLICATE_KEY } from './on-conflict.js';
import { asBuffer } from '../fields/binary.js';
import { FOUR_BYTES, shortestSingle } from '../fields/float.js';

/** Longer strings would take too much of the 65,535 bytes that a row's varchar columns share. */
export const LONGEST_VARCHAR = 768;
const MARIADB_JSON_DEPTH = 31;
export const DEFAULT_COLLATION = 'utf8mb4_general_ci';

/** What a driver with unknown settings might round, parse, or move to another zone. */
const READ_AS_TEXT = new Set<FieldTypeName>(['bigint', 'decimal', 'datetime', 'date', 'json']);

const INVALID = new Set([1048, 1264, 1265, 1292, 1364, 1366, 1406, 1690, 3140, 3819, 4025]);
/** A deadlock, a wait for a lock that timed out or was not allowed, MariaDB's serialization failure, and a conflict in MySQL's group. */
const CONFLICT = new Set([1213, 1205, 3572, 1020, 3101]);
const READ_ONLY = new Set([1290, 1792, 1836]);
/** Unless it names a conflict, a cluster may have committed all the same. */
const FAILED_COMMIT = 1180;
/** 1047 is from a node that has lost its cluster. */
const DISCONNECTED = new Set([
  1040,
  1044,
  1045,
  1047,
  1049,
  1053,
  1152,
  1158,
  1159,
  1160,
  1161,
  FAILED_COMMIT,
  1927,
  4031,
]);

function columnType(field: Field): string | undefined {
  const { type, maxLength } = field.definition;
  if (type === 'text' || (type === 'string' && (maxLength ?? DEFAULT_MAX_LENGTH) > LONGEST_VARCHAR))
    return 'longtext';
  if (type === 'binary')
    return (maxLength ?? Infinity) <= LONGEST_VARCHAR ? `varbinary(${maxLength})` : 'longblob';
  // Under the table's collation, values that differ in case, and any two emoji, would be equal.
  if (type === 'enum') return `${field.type.sqlType(field.definition)} collate utf8mb4_bin`;
  return type === 'datetime' ? 'datetime(3)' : undefined;
}

export function withCollation(type: string, collation: string): string {
  return /char|text|^enum|^set/i.test(type)
    ? `${type.replace(/\s+(?:collate|character set) \w+/gi, '')} collate ${collation}`
    : type;
}

/** MySQL compares JSON values by structure. MariaDB holds them as text, and alone reads the comment. */
function comparable(expression: Sql, { definition }: Field): Sql {
  return definition.type === 'json'
    ? sql`/*M! json_normalize*/(json_extract(${expression}, '$'))`
    : expression;
}

const inUtc = (instant: Date): string => instant.toISOString().slice(0, -1).replace('T', ' ');

const isSingle = ({ definition }: Field): boolean =>
  definition.type === 'float' && /^float(?:\((?:1?\d|2[0-4])\))?(?: |$)/i.test(definition.sqlType ?? '');
const isBits = ({ definition }: Field): boolean =>
  definition.type === 'binary' && /^bit\b/i.test(definition.sqlType ?? '');

function read(column: Sql, field: Field, foreign: boolean): Sql {
  const { type, sqlType = '' } = field.definition;
  // mysql2 would parse a geometry.
  if (type === 'binary' && /geom|point|line|polygon/i.test(sqlType)) return sql`cast(${column} as binary)`;
  // The server's own text for a FLOAT has only six digits.
  if (isSingle(field)) return sql`concat(${column} + 0e0, '')`;
  return (foreign && READ_AS_TEXT.has(type)) || /^float/i.test(sqlType) ? sql`concat(${column}, '')` : column;
}

/** A FLOAT is compared as the double that it widens to, and BIT as a number, for which bytes would pass as 0. */
function operandEncoder(field: Field): ((value: Stored) => unknown) | undefined {
  if (isSingle(field))
    return (value) => (Number.isFinite(Math.fround(value as number)) ? Math.fround(value as number) : value);
  return isBits(field)
    ? (value) => String(BigInt(`0x0${asBuffer(value as Uint8Array).toString('hex')}`))
    : undefined;
}

/** Text would be compared with a number as a double, which rounds. */
function operand(parameter: Sql, field: Field): Sql {
  const { type, precision = 0, scale = 0 } = field.definition;
  if (type === 'bigint' || isBits(field)) return sql`cast(${parameter} as decimal(20, 0))`;
  if (type !== 'decimal') return comparable(parameter, field);
  return sql`cast(${parameter} as decimal(65, ${sql.lit(Math.max(scale, Math.min(30, 65 - (precision - scale))))}))`;
}

const VALUE_TYPES: Partial<Record<FieldTypeName, string>> = {
  integer: 'signed',
  boolean: 'signed',
  float: 'double',
  text: 'char',
  datetime: 'datetime(3)',
  date: 'date',
  time: 'time(6)',
  binary: 'binary',
};

function typed(parameter: Sql, { definition: { type, scale = 0 } }: Field): Sql {
  const cast = type === 'decimal' ? `decimal(65, ${scale})` : VALUE_TYPES[type];
  return cast ? sql`cast(${parameter} as ${sql.raw(cast)})` : parameter;
}

function depthOf(value: Json): number {
  if (typeof value !== 'object' || value === null) return 0;
  return 1 + Object.values(value).reduce((most: number, part) => Math.max(most, depthOf(part)), 0);
}

export function cannotStoreOnEither(field: Field, value: Stored, automatic: boolean): string | undefined {
  const { definition } = field;
  if (automatic && Number(value) === 0) return 'must not be 0, which MySQL would replace with the next id';
  const width = definition.type === 'binary' && /^binary\((\d+)\)/i.exec(definition.sqlType ?? '')?.[1];
  if (width && (value as Uint8Array).length !== Number(width))
    return `must be ${width} bytes long, or its column would pad it`;
  if (/^year\b/i.test(definition.sqlType ?? '') && Number(value) > 0 && Number(value) < 100)
    return 'must be a year in full, or its column would add a century';

  // A decimal column that names no digits has ten, and none after the point.
  if (definition.type === 'decimal' && definition.precision === undefined)
    return field.type.misfit!(value, { type: 'decimal', precision: 10 });
  return outOfRange(field, value);
}

function cannotStore(field: Field, value: Stored, automatic: boolean): string | undefined {
  if (field.definition.type === 'json' && (value as string).length > 2 * MARIADB_JSON_DEPTH) {
    const tooDeep = depthOf(JSON.parse(value as string) as Json) > MARIADB_JSON_DEPTH;
    if (tooDeep) return `must not be nested over ${MARIADB_JSON_DEPTH} levels deep on MariaDB`;
  }
  return cannotStoreOnEither(field, value, automatic);
}

export function isReadOnlyError({
  errno = 0,
  message,
}: {
  errno?: number | undefined;
  message: string;
}): boolean {
  return READ_ONLY.has(errno) && /read.only/i.test(message);
}

function classify({ errno = 0, fatal, message }: DriverError): Fault {
  if (errno === 1062 || errno === 1586)
    return { kind: 'unique', constraint: /for key '(?:[^']*\.)?([^']*)'$/.exec(message)?.[1] };
  if (errno === 1690 && message.includes(`${LARGEST_UNSIGNED} + `) && message.includes('<=>'))
    return { kind: 'unique' };
  if ([1216, 1217, 1451, 1452].includes(errno))
    return { kind: 'foreignKey', constraint: /CONSTRAINT `(.*?)`/.exec(message)?.[1] };
  if (INVALID.has(errno))
    return { kind: 'invalid', columns: /(?:column|field) '(.*?)'/i.exec(message)?.slice(1) };
  if (CONFLICT.has(errno) || (errno === FAILED_COMMIT && /deadlock/i.test(message)))
    return { kind: 'conflict' };
  if (isReadOnlyError({ errno, message })) return { kind: 'query', cure: READ_ONLY_CURE };
  if (errno === 1969 || errno === 3024)
    return { kind: 'query', cure: 'Make the query cheaper, or raise statementTimeoutMs.' };
  if (errno === 1153)
    return { kind: 'connection', cure: "Raise the server's max_allowed_packet, or write less at once." };
  return {
    kind:
      fatal === true || DISCONNECTED.has(errno) || /closed state|is closed/.test(message)
        ? 'connection'
        : 'query',
  };
}

export const mysql: Dialect = {
  name: 'mysql',
  kysely: {
    compiler: () => new MysqlQueryCompiler(),
    adapter: () => new MysqlAdapter(),
    introspector: (kysely) => new MysqlIntrospector(kysely),
  },
  values: {
    rawTypes: { boolean: 'number', datetime: 'Date', decimal: 'string', json: 'string' },
    encoder: ({ definition }) =>
      definition.type === 'datetime' ? (value) => inUtc(new Date(value as number)) : undefined,
    bindable: (value) => (value instanceof Date ? inUtc(value) : value),
    // Beside a number, text is read as one, and 0 equals every word.
    filterValue: (value) =>
      typeof value === 'boolean' || Number.isFinite(value) ? String(Number(value)) : value,
    read,
    decoder(field) {
      // The server pads a fraction to its column's digits.
      if (field.definition.type === 'time')
        return (raw) => String(raw).replace(/(\.\d*[1-9])0+$|\.0+$/, '$1');
      return isSingle(field) ? (raw) => shortestSingle(Number(raw)) : undefined;
    },
    operand,
    operandEncoder,
    comparable,
    typed,
    add: (column, parameter, field) => sql`coalesce(${column}, 0) + ${operand(parameter, field)}`,
    toMillisecond: (instant) => sql`${instant} - interval (microsecond(${instant}) % 1000) microsecond`,
    likeable: (column) => column,
    // mysql2 writes the list into the statement, escaped, so the limit of 65,535 parameters does not apply.
    inList: (column, parameter) => sql`${column} in (${parameter})`,
    encodeList(values, field) {
      const { type } = field.definition;
      if (type !== 'decimal' && type !== 'float' && !isBits(field)) return values;
      return values.map((value) => ({
        toSqlString: () => (type === 'float' ? (value as number).toExponential() : value),
      }));
    },
    preparesLists: false,
  },
  statements: {
    begin: (isolation) => [...(isolation ? [`set transaction isolation level ${isolation}`] : []), 'begin'],
    noLimit: '18446744073709551615',
    // mysql2 may send a number as a double, which MySQL 8 refuses in LIMIT.
    encodeCount: BigInt,
    // MariaDB caches a subquery by the outer values under their collation, unless it has something random in it.
    uncachedSubquery: ' /*M! and rand() < 2 */',
    placeNulls: (sort, column, first) => sql`${column} is null${sql.raw(first ? ' desc' : '')}, ${sort}`,
    lock(lock, whenLocked) {
      if (!whenLocked) return lock === 'share' ? ' lock in share mode' : ' for update';
      // MariaDB reads the first comment, and MySQL, which takes nothing after its older words, the second.
      return `${lock === 'share' ? ' /*M! lock in share mode */ /*!80000 for share */' : ' for update'} ${whenLocked}`;
    },
    namedLock(name) {
      const key = sql`concat('storm_', md5(concat(database(), ${name})))`;
      return { take: sql`select get_lock(${key}, 50)`, give: sql`select release_lock(${key})` };
    },
    fullJoin: false,
    takesArrays: false,
    notCode: /'(?:[^'\\]|''|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|(?:--(?=\s|$)|#)[^\n]*|\/\*.*?\*\//gs,
    literalStart: /^['"\d]/,
    defaultValues: '() values ()',
    idStep: 'select @@auto_increment_increment',
    reportsInsertId: true,
    // An insert that fails keeps a shared lock on the other row, and two that then update that row deadlock.
    lockDuplicate: {
      insertId: Number.MAX_SAFE_INTEGER,
      clause: (name) =>
        sql`on duplicate key update ${sql.id(name)} = if(last_insert_id(${sql.lit(Number.MAX_SAFE_INTEGER)}), ${sql.id(name)}, ${sql.id(name)})`,
    },
    upsert: ON_DUPLICATE_KEY,
    upsertReturns: 'known',
    typesCaseByElse: false,
    returnsInOrder: true,
  },
  schema: {
    columnType,
    // So that a value which is added to the field is added to MySQL's own enum.
    declaredType: ({ definition: { sqlType, values } }) =>
      sqlType === 'enum' && values
        ? `enum(${values.map((value) => `'${value.replace(/['\\]/g, '$&$&')}'`).join(',')})`
        : undefined,
    autoPrimary: (type) => `${type} not null auto_increment primary key`,
    // Hex means the same whether or not the server takes backslashes as escapes.
    textLiteral: (text) =>
      text.includes('\\')
        ? `_utf8mb4 x'${Buffer.from(text).toString('hex')}'`
        : `'${text.replaceAll("'", "''")}'`,
    bytesLiteral: (hex) => `x'${hex}'`,
    // A TIMESTAMP column converts from the session's zone, and a DATETIME one keeps what it is given.
    now: ({ definition: { sqlType = '' } }) =>
      /^timestamp/i.test(sqlType)
        ? `current_timestamp${/\(\d\)/.exec(sqlType)?.[0] ?? ''}`
        : '(utc_timestamp(3))',
    tableOptions: ` engine = InnoDB default character set utf8mb4 collate ${DEFAULT_COLLATION}`,
    keyCollation: {
      find: (table, column) =>
        sql`select collation_name as name from information_schema.columns where table_schema = database() and table_name = ${table} and column_name = ${column}`,
      apply: withCollation,
    },
    indexPrefix: (field) =>
      /text|blob/i.test(field.definition.sqlType ?? columnType(field) ?? '') ? '(191)' : '',
    inlineForeignKeys: false,
    transactional: false,
    describeTable: (name) =>
      sql`select c.column_name as name, coalesce((select s.seq_in_index from information_schema.statistics s where s.table_schema = database() and s.table_name = ${name} and s.index_name = 'PRIMARY' and s.column_name = c.column_name), 0) as place, c.extra like '%auto_increment%' as auto, coalesce(c.generation_expression, '') <> '' as computed, if(c.data_type in ('datetime', 'timestamp'), 'Date', null) as takes from information_schema.columns c where c.table_schema = database() and c.table_name = ${name} order by c.ordinal_position`,
    findTable: (name) =>
      sql`select 1 from information_schema.tables where table_schema = database() and table_name = ${name}`,
  },
  scratch: {
    dropOptions: '',
    empty: (tables) => [
      sql`set foreign_key_checks = 0`,
      ...tables.map(({ name }) => sql`delete from ${sql.id(name)}`),
      sql`set foreign_key_checks = 1`,
    ],
    restartIds: (tables) => tables.map(({ name }) => sql`alter table ${sql.id(name)} auto_increment = 1`),
  },
  behaviour: {
    oneWriter: false,
    nullsFirst: true,
    collation: (field) => (!field ? codePoints : isBinaryOnMysql(field) ? mysqlBinary : generalCi),
    abortsOnError: false,
    checksEachRow: true,
    spentIds: 'reserved',
    upsertMeetsAnyKey: true,
    updateMovesCounter: true,
    // max_sort_length is 1,024 bytes, and a character may take four.
    sortedLength: 255,
    oddlySorted: /^(?:float|enum|set)\b/i,
    narrowFloats: FOUR_BYTES,
    padsChar: false,
    cannotStore,
  },
  classify,
};
