import { sql } from 'kysely';
import type { Sql } from '../../dialects/dialect.js';
import { STORED_AS } from '../../fields/instant-formats.js';
import { sizesOf } from '../../fields/sql-type.js';
import { groupBy } from '../../language/group-by.js';
import type { CatalogColumn, CatalogTable, Reading } from '../engine.js';
import type { Link } from '../link.js';

const DIGIT = '[0-9]';
const DATE = `${DIGIT.repeat(4)}-${DIGIT.repeat(2)}-${DIGIT.repeat(2)}`;
const TIME = `${DIGIT.repeat(2)}:${DIGIT.repeat(2)}:${DIGIT.repeat(2)}`;
const SQLITE_OWN = 'YYYY-MM-DD HH:MM:SS';

export function affinityOf(sqlType: string): string {
  const rules = { integer: /int/i, text: /char|clob|text/i, blob: /blob|^$/i, real: /real|floa|doub/i };
  return Object.entries(rules).find(([, pattern]) => pattern.test(sqlType))?.[0] ?? 'numeric';
}

/** Any SQLite column can hold anything, so its declared type is believed only as far as its rows agree. */
export async function sqliteReading(
  link: Link,
  table: CatalogTable,
  column: CatalogColumn,
): Promise<Reading> {
  const { sqlType, collation } = column;
  const value = sql.id(column.name);
  const from = sql`from ${sql.id(table.name)} where ${value} is not null`;
  const any = async (test: Sql): Promise<boolean> =>
    (await link.value(sql`select 1 ${from} and (${test}) limit 1`)) !== undefined;
  const kinds = (
    await link.rows<{ kind: string }>(sql`select distinct typeof(${value}) as kind ${from}`)
  ).map(({ kind }) => kind);
  const only = (...allowed: string[]): boolean => kinds.every((kind) => allowed.includes(kind));
  const affinity = affinityOf(sqlType);
  const [size, scale] = sizesOf(sqlType);

  if (/date|timestamp/.test(sqlType)) {
    if (
      sqlType === 'date' &&
      !(await any(sql`${value} not glob ${DATE} or storm_instant(${value}, null) is null`))
    )
      return { field: { type: 'date' } };
    if (!(await any(sql`storm_instant(${value}, null) is null and ${value} not like '0000-00-00%'`))) {
      const canonical =
        kinds.length > 0 && !(await any(sql`${value} not glob ${`${DATE}T${TIME}.${DIGIT.repeat(3)}Z`}`));
      const samples = await link.rows<{ sample: unknown }>(sql`select ${value} as sample ${from} limit 1000`);
      const own = canonical || column.default?.includes('%Y-%m-%dT%H:%M:%fZ');
      return {
        field: {
          type: 'datetime',
          ...(!(own && (canonical || kinds.length === 0)) && {
            storedAs: usualFormat(samples.map(({ sample }) => sample)),
          }),
        },
      };
    }
  } else if (sqlType === 'time') {
    if (!(await any(sql`${value} not glob ${TIME}`))) return { field: { type: 'time' } };
  } else if (/^bool|^bit$|^tinyint\(1\)/.test(sqlType)) {
    if (only('integer') && !(await any(sql`${value} not in (0, 1)`))) return { field: { type: 'boolean' } };
  } else if (/json/.test(sqlType)) {
    if (!(await any(sql`typeof(${value}) = 'blob' or not json_valid(${value})`)))
      return { field: { type: 'json' } };
  } else if (/dec|numeric|money/.test(sqlType) && !(await any(sql`storm_decimal(${value}) is null`))) {
    // Beyond the noise of a double, more digits than the scale allows would be hidden by it.
    const fits =
      size !== undefined &&
      size <= 65 &&
      !(await any(sql`abs(${value} - round(${value}, ${scale ?? 0})) > 1e-9 * max(1, abs(${value}))`));
    const declared = fits ? sqlType : sqlType.replace(/\s*\(.*\)/, '');
    const field = {
      type: 'decimal',
      ...(fits && { precision: size, scale: scale ?? 0 }),
      sqlType: declared,
    } as const;
    return {
      field,
      warning:
        size !== undefined && !fits
          ? `it holds more digits than ${sqlType} allows, so it is read with no fixed scale`
          : undefined,
    };
  } else if (affinity === 'text' && !kinds.includes('blob')) {
    const text = collation && collation !== 'binary' ? { sqlType: `${sqlType} collate ${collation}` } : {};
    const bounded = size !== undefined && size > 0 && !(await any(sql`length(${value}) > ${size}`));
    return { field: { ...(bounded ? { type: 'string', maxLength: size } : { type: 'text' }), ...text } };
  }

  const numeric = kinds.length > 0 || affinity === 'integer' || affinity === 'real';
  let type: Reading['field']['type'] = 'text';
  if (numeric && only('integer') && affinity !== 'real') {
    type =
      /big|int8/.test(sqlType) ||
      (await any(sql`${value} not between ${-Number.MAX_SAFE_INTEGER} and ${Number.MAX_SAFE_INTEGER}`))
        ? 'bigint'
        : 'integer';
  } else if (numeric && only('integer', 'real')) type = 'float';
  else if (kinds.includes('blob') || (sqlType === 'blob' && kinds.length === 0)) type = 'binary';

  const expected =
    { integer: ['integer', 'bigint'], real: ['float'], blob: ['binary'] }[affinity]?.includes(type) &&
    !/date|time|bool/.test(sqlType);
  if (expected || table.view) return { field: { type } };
  const warning = `its type is ${sqlType || 'not declared'} and it holds ${kinds.join(' and ') || 'no'} values, so it is read as ${type}`;
  return { field: { type, sqlType: sqlType || 'blob' }, warning };
}

/** The spelling that most of the rows have, in which the old application will expect new ones. */
function usualFormat(samples: readonly unknown[]): string {
  const formatOf = (sample: unknown): string => {
    const number = Number(sample);
    if (Number.isFinite(number)) {
      return Math.abs(number) >= 1e11
        ? 'epoch milliseconds'
        : number > 2_300_000 && number < 2_600_000
          ? 'julian day'
          : 'epoch seconds';
    }
    const template = 'YYYY-MM-DD HH:MM:SS.SSSSSSSSS';
    const [, local = '', zone = ''] = /^(.{10}(?:[ T][\d:.]+)?)(.*)$/.exec(String(sample)) ?? [];
    const format =
      local.replace(/\d/g, (_, place: number) => template[place]!) +
      zone.replace('-', '+').replace(/\d/g, '0');
    return STORED_AS.test(format) ? format : SQLITE_OWN;
  };
  const groups = [...groupBy(samples, formatOf)]
    .sort(([, a], [, b]) => b.length - a.length)
    .map(([format]) => format);
  // A few rows with a time of day show that the column is meant to keep one.
  return groups.find((format) => format !== 'YYYY-MM-DD') ?? groups[0] ?? SQLITE_OWN;
}
