import { PostgresAdapter, PostgresIntrospector, PostgresQueryCompiler, sql } from 'kysely';
import type { Field } from '../fields/field.js';
import type { FieldTypeName, Stored } from '../fields/field-type.js';
import { byLengthThenBytes, withSortedKeys } from '../fields/json.js';
import { FOUR_BYTES } from '../fields/float.js';
import { codePoints } from './collation.js';
import { READ_ONLY_CURE, type Dialect, type DriverError, type Fault, type Sql } from './dialect.js';
import { outOfRange } from './integer-range.js';
import { ON_CONFLICT } from './on-conflict.js';
import { decoder, read } from './postgres-values.js';

const COLUMN_TYPES: Partial<Record<FieldTypeName, string>> = { uuid: 'uuid', json: 'jsonb', binary: 'bytea' };

/** A uuid may be in a column of text, so it takes its type from the column beside it. */
const VALUE_TYPES: Partial<Record<FieldTypeName, string>> = {
  integer: 'bigint',
  float: 'float8',
  decimal: 'numeric',
  text: 'text',
  boolean: 'boolean',
  datetime: 'timestamptz',
  date: 'date',
};

const TEXT_TYPE = /^(?:(?:var|bp)?char|(?:ci)?text)[^[]*$/i;

export function textLiteral(text: string): string {
  return `${text.includes('\\') ? 'E' : ''}'${text.replace(/['\\]/g, '$&$&')}'`;
}

function createType({ definition: { values, sqlType = 'text' } }: Field): Sql | undefined {
  if (!values || TEXT_TYPE.test(sqlType)) return undefined;
  const create = `create type ${sqlType} as enum (${values.map(textLiteral).join(', ')})`;
  return sql.raw(`do ${textLiteral(`begin ${create}; exception when duplicate_object then null; end`)}`);
}

function createSequence({ definition: { defaultSql = '' } }: Field): Sql | undefined {
  const name = /^nextval\(('(?:[^']|'')+')(?:::regclass)?\)$/i.exec(defaultSql)?.[1];
  if (!name) return undefined;
  return sql.raw(
    `do ${textLiteral(`begin if to_regclass(${name}) is null then execute 'create sequence ' || ${name}; end if; end`)}`,
  );
}

/** An old table's default may name a sequence that the column does not own. */
function sequenceOf(table: string, column: string): Sql {
  return sql`coalesce(pg_get_serial_sequence(${quoted(table)}, ${column})::regclass, (select d.refobjid::regclass from pg_attrdef f join pg_attribute a on a.attrelid = f.adrelid and a.attnum = f.adnum join pg_depend d on d.objid = f.oid and d.refobjid <> f.adrelid and d.refclassid = 'pg_class'::regclass where f.adrelid = ${quoted(table)}::regclass and a.attname = ${column} limit 1))`;
}

/** The most ids that are drawn one by one, for a role that may use a sequence and not set it. */
const MOST_DRAWN = 100_000;

/** The row is stored by now, so this must not fail: it does what the role may, within the sequence's range. */
function advanceCounter(table: string, column: string, id: Stored): Sql {
  const may = (rights: string): Sql => sql`has_sequence_privilege(seqrelid, ${sql.lit(rights)})`;
  const last = sql`case when ${may('select, usage')} then coalesce(pg_sequence_last_value(seqrelid), seqstart - 1) end`;
  const counter = sql`select seqrelid, ${id}::bigint as id, ${last} as last, seqincrement, seqmax from pg_sequence where seqrelid = ${sequenceOf(table, column)}`;
  const draws = sql`(select count(*) from (select nextval(seqrelid) from generate_series(last + 1, id, seqincrement)) as drawn)`;
  return sql`select case when ${may('update')} then setval(seqrelid, id) when ${may('usage')} and id::numeric - last <= ${sql.lit(MOST_DRAWN)} and id::numeric + seqincrement <= seqmax then ${draws} end from (${counter}) as counter where id > last and id <= seqmax`;
}

/** pg would write a Date in the process's zone, which a column with no zone would then keep. */
export function inUtc(value: unknown): unknown {
  return value instanceof Date ? value.toISOString() : value;
}

export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Without the cast, a value too large for an old `integer` column would be an error, not a mismatch. */
function widened(parameter: Sql, { definition: { type } }: Field, suffix = ''): Sql {
  return type === 'integer' || type === 'bigint' ? sql`${parameter}::bigint${sql.raw(suffix)}` : parameter;
}

function classify({
  code = '',
  message,
  constraint,
  column,
  routine,
  outdated,
  detail = '',
}: DriverError): Fault {
  const keyColumns = /\((.*?)\)=\(/s
    .exec(detail)?.[1]
    ?.split(', ')
    .map((name) => name.replace(/^"(.*)"$/s, '$1'));
  const columns = column === undefined ? keyColumns : [column];
  if (code === '23505') return { kind: 'unique', constraint, columns };
  if (code === '23503' || code === '23001') return { kind: 'foreignKey', constraint };
  if (/^2[23]/.test(code)) return { kind: 'invalid', columns };
  // 55P03 is a wait for a lock that has timed out.
  if (/^(?:40001|40P01|55P03)$/.test(code) || outdated || routine === 'RevalidateCachedQuery')
    return { kind: 'conflict' };
  if (code === '25006') return { kind: 'query', cure: READ_ONLY_CURE };
  if (code === '57014' && !message.includes('COPY'))
    return { kind: 'query', cure: 'Make the query cheaper, or raise statementTimeoutMs.' };
  // Classes 08, 28 and 57P are the server's, and with 25P03 and 25P04 it ends a session whose transaction took too long; a code that starts with E, or none at all, is the socket's or pg's.
  if (/^(?:08(?!P01)|28|57P|25P0[34]|3D000|53300|E[A-Z_]{3,})/.test(code)) return { kind: 'connection' };
  return { kind: code === '' && /connection|not queryable/i.test(message) ? 'connection' : 'query' };
}

export const postgres: Dialect = {
  name: 'postgres',
  kysely: {
    compiler: () => new PostgresQueryCompiler(),
    adapter: () => new PostgresAdapter(),
    introspector: (kysely) => new PostgresIntrospector(kysely),
  },
  values: {
    rawTypes: { boolean: 'boolean', datetime: 'Date', decimal: 'string' },
    encoder: () => undefined,
    bindable: inUtc,
    read,
    decoder,
    // A prepared statement keeps its parameters' types when the column is widened, and would go on narrowing numbers.
    written: (parameter, field) =>
      /^(?:decimal|float)$/.test(field.definition.type)
        ? sql`${parameter}::numeric`
        : widened(parameter, field),
    operand: (parameter, field) =>
      field.definition.type === 'json' ? sql`${parameter}::jsonb` : widened(parameter, field),
    comparable: (expression, { definition }) =>
      definition.type === 'json' ? sql`${expression}::jsonb` : expression,
    typed(parameter, { definition: { type } }) {
      const cast = VALUE_TYPES[type];
      return cast ? sql`${parameter}::${sql.raw(cast)}` : parameter;
    },
    add: (column, parameter) => sql`coalesce(${column}, 0) + ${parameter}`,
    toMillisecond: (instant) => sql`date_trunc('milliseconds', ${instant})`,
    // An old column may be a native enum or an array, which have no LIKE.
    likeable: (column, { definition: { sqlType = 'text' } }) =>
      TEXT_TYPE.test(sqlType) ? column : sql`${column}::text`,
    inList: (column, parameter, field) => sql`${column} = any(${widened(parameter, field, '[]')})`,
    encodeList: (values) => values,
    preparesLists: true,
  },
  statements: {
    begin: (isolation) => [isolation ? `begin isolation level ${isolation}` : 'begin'],
    noLimit: 'all',
    encodeCount: (count) => count,
    placeNulls: (sort, _, first) => sql`${sort} nulls ${sql.raw(first ? 'first' : 'last')}`,
    lock: (lock, whenLocked) => ` for ${lock}${whenLocked ? ` ${whenLocked}` : ''}`,
    namedLock: (name) => ({ take: sql`select pg_advisory_xact_lock(hashtextextended(${name}, 0))` }),
    fullJoin: true,
    takesArrays: true,
    // Comments may hold one level of comments.
    notCode:
      /\b[eE]'(?:[^'\\]|''|\\.)*'|'(?:[^']|'')*'|"[^"]*"|(?<!\w)(\$(?:[A-Za-z_]\w*)?\$).*?\1|--[^\n]*|\/\*(?:\/\*(?:(?!\*\/).)*\*\/|(?!\/\*|\*\/).)*\*\//gs,
    literalStart: /^[eE'$\d]/,
    defaultValues: 'default values',
    idStep: undefined,
    reportsInsertId: false,
    upsert: ON_CONFLICT,
    upsertReturns: 'always',
    typesCaseByElse: true,
    returnsInOrder: true,
    advanceCounter,
  },
  schema: {
    columnType: ({ definition }) => COLUMN_TYPES[definition.type],
    autoPrimary: (type) => `${type} generated by default as identity primary key`,
    createType,
    createSchema: (name) =>
      sql.raw(
        `do ${textLiteral(`begin if to_regnamespace(${textLiteral(quoted(name))}) is null then create schema ${quoted(name)}; end if; end`)}`,
      ),
    createSequence,
    textLiteral,
    bytesLiteral: (hex) => `decode('${hex}', 'hex')`,
    now: ({ definition: { sqlType = 'with time zone' } }) =>
      /tz|with time zone/i.test(sqlType) ? 'now()' : "timezone('utc', now())",
    tableOptions: '',
    indexPrefix: () => '',
    inlineForeignKeys: false,
    transactional: true,
    describeTable: (name) =>
      sql`select a.attname as name, coalesce(array_position(k.conkey, a.attnum), 0) as place, a.attgenerated <> '' as computed, (select 'array' from pg_type where oid = a.atttypid and typcategory = 'A') as takes, k.conkey = array[a.attnum] and (a.attidentity <> '' or pg_get_expr(d.adbin, d.adrelid) like 'nextval(%') as auto from pg_attribute a left join pg_constraint k on k.conrelid = a.attrelid and k.contype = 'p' left join pg_attrdef d on d.adrelid = a.attrelid and d.adnum = a.attnum where a.attrelid = to_regclass(${quoted(name)}) and a.attnum > 0 and not a.attisdropped order by a.attnum`,
    findTable: (name) => sql`select 1 where to_regclass(${quoted(name)}) is not null`,
  },
  scratch: {
    dropOptions: ' with (force)',
    // One statement, so that keys are checked when all is gone. TRUNCATE would make and sync new files.
    empty: (tables) => [
      sql`with ${sql.join(tables.map(({ name }, n) => sql`${sql.id(`storm_${n}`)} as (delete from ${sql.id(name)})`))} select 1`,
    ],
    restartIds(tables) {
      const restarts = tables.map(
        ({ name, auto }) =>
          sql`select setval(pg_get_serial_sequence(${quoted(name)}, ${auto!.column}), 1, false)`,
      );
      return restarts.length === 0 ? [] : [sql.join(restarts, sql` union all `)];
    },
  },
  behaviour: {
    oneWriter: false,
    nullsFirst: false,
    collation: () => codePoints,
    abortsOnError: true,
    checksEachRow: false,
    spentIds: 'attempted',
    upsertMeetsAnyKey: false,
    updateMovesCounter: true,
    sortedLength: Infinity,
    oddlySorted: /^(?:real|float4)\b/i,
    narrowFloats: FOUR_BYTES,
    padsChar: true,
    cannotStore: outOfRange,
    normalize: ({ definition }, value) =>
      definition.type === 'json' && definition.sqlType !== 'json'
        ? withSortedKeys(value as string, byLengthThenBytes)
        : value,
  },
  classify,
};
