import { isDeepStrictEqual } from 'node:util';
import { atomically } from '../context/atomically.js';
import { currentContext } from '../context/context.js';
import type { DataSource } from '../context/data-source.js';
import { QueryError, StaleModelError, TransactionError } from '../errors/errors.js';
import { describe, plainName, primaryOf, type ColumnInfo, type RowValues } from './any-table.js';
import { insertRow, readRow, updateRows } from './row-writes.js';
import { otherRowOf, type Origin } from './sources.js';
import { Upkeep } from './upkeep.js';

/** What saving needs of a loose record. */
export interface Savable {
  readonly source: DataSource | undefined;
  readonly madeAt: number;
  /** The table and column that each key was loaded from, or was given by. */
  origins: ReadonlyMap<string, readonly Origin[]>;
  /** Its row in each table of each database, as last read or written. */
  readonly stored: Map<DataSource, Map<string, RowValues>>;
  values(): Map<string, unknown>;
  put(key: string, value: unknown): void;
}

/** A copy that later changes in place do not reach. */
export function copyOf(value: unknown): unknown {
  return value instanceof Uint8Array
    ? Buffer.from(value)
    : typeof value === 'object'
      ? structuredClone(value)
      : value;
}

/** Saves each record into each table, all or none. */
export async function saveRecords(
  records: readonly Savable[],
  tables: string | readonly string[],
  target: DataSource | undefined,
): Promise<void> {
  if (tables === undefined || tables.length === 0)
    throw new QueryError("save() needs a table, as in save('user') or save(['user', 'post']).");
  const attempt = currentContext().transaction?.attempt;
  if (attempt?.isRetry && records.some(({ madeAt }) => madeAt < attempt.startedAt))
    throw new TransactionError(
      'The transaction cannot be retried: it saves a loose record from before it, whose changes might count twice. Read or make the record inside the transaction.',
    );
  await atomically(async () => {
    for (const table of [tables].flat()) {
      const described = new Map<DataSource, ColumnInfo[]>();
      for (const record of records) {
        const source = target ?? record.source;
        if (!source)
          throw new QueryError(
            'This record is from no database. Give save() one, or make it with database.model().',
          );
        if (!described.has(source)) described.set(source, await describe(source, table));
        await saveInto(record, source, table, described.get(source)!);
      }
    }
  });
}

/** The record's key for a column: the one that was loaded from it, or else one of its name that is not another table's own. */
function keyFor(
  { origins }: Savable,
  keys: readonly string[],
  table: string,
  { name, auto }: ColumnInfo,
): string | undefined {
  const own = keys.find((key) =>
    origins.get(key)?.some((origin) => origin.table === table && origin.column === name),
  );
  const named = keys.includes(name)
    ? name
    : keys.find((key) => plainName(key) === plainName(name) && !origins.has(key));
  if (own !== undefined || named === undefined || !origins.get(named)?.length) return own ?? named;
  const joined = [...origins.values()].some((each) => each.some((origin) => origin.table === table));
  return auto || joined ? undefined : named;
}

/** Refuses a value that is meant for this table, and would not be written. */
function checkNothingDropped(
  { source, origins, stored }: Savable,
  table: string,
  values: ReadonlyMap<string, unknown>,
  keys: ReadonlyMap<string, string | undefined>,
): void {
  const used = new Set(keys.values());
  for (const [key, value] of values) {
    if (used.has(key)) continue;
    const other = origins.get(key)?.find((origin) => origin.table.startsWith(otherRowOf(table)));
    if (other && !isDeepStrictEqual(value, stored.get(source!)?.get(other.table)?.[other.column]))
      throw new QueryError(
        `${key} is of ${other.alias}, another row of ${table} than the record's own, so nothing was saved. Read that row alone to change it.`,
      );
    const twin = origins.has(key)
      ? undefined
      : [...keys].find(([column]) => plainName(column) === plainName(key));
    if (twin?.[1] !== undefined && !isDeepStrictEqual(value, values.get(twin[1])))
      throw new QueryError(
        `The record has both ${key} and ${twin[1]} for ${table}.${twin[0]}, so nothing was saved. Set ${twin[1]} alone.`,
      );
  }
}

async function saveInto(
  record: Savable,
  source: DataSource,
  table: string,
  columns: readonly ColumnInfo[],
): Promise<void> {
  const values = record.values();
  const keys = new Map(
    columns.map((column) => [column.name, keyFor(record, [...values.keys()], table, column)]),
  );
  checkNothingDropped(record, table, values, keys);
  const writable = columns.filter(
    ({ name, generated }) => !generated && values.get(keys.get(name)!) !== undefined,
  );
  const row: RowValues = Object.fromEntries(
    writable.map(({ name }) => [name, copyOf(values.get(keys.get(name)!))]),
  );
  const primary = primaryOf(columns).map(({ name }) => name);
  const keyIn = (each: RowValues): RowValues | undefined =>
    primary.length > 0 && primary.every((name) => each[name] !== undefined && each[name] !== null)
      ? Object.fromEntries(primary.map((name) => [name, each[name]]))
      : undefined;

  const before = record.stored.get(source)?.get(table);
  const storedKey = before && keyIn(before);
  const changes = Object.fromEntries(
    Object.entries(row).filter(([name, value]) => !before || !isDeepStrictEqual(value, before[name])),
  );
  // After an outer join, the key is there and null: the record has no row in this table yet.
  if (before && !storedKey && !(primary.length > 0 && primary.every((name) => name in before))) {
    if (Object.keys(changes).length === 0) return;
    throw new QueryError(
      `The record was read from ${table} without its primary key, so its row is not known. Select the key too.`,
    );
  }
  if (Object.keys(changes).length === 0) {
    if (before) return;
    throw new QueryError(`The record has no column of ${table}, so there is nothing to save there.`);
  }

  // A copy into another database carries the record's version and timestamps there, and takes none back.
  const upkeep = source === (record.source ?? source) ? await Upkeep.of(source, table, columns) : undefined;
  const found = storedKey ?? keyIn(row);
  const written = storedKey
    ? changes
    : { ...row, ...(upkeep?.updatedAt && { [upkeep.updatedAt]: undefined }) };
  if (!found || !(await update(source, table, columns, found, written, upkeep?.version, row))) {
    if (storedKey)
      throw new StaleModelError(`The record's row in ${table} has been deleted, so nothing was saved.`);
    const given = before
      ? Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null))
      : row;
    takeId(record, table, columns, keys, row, await insertRow(source, table, given, columns));
  }
  const held = (upkeep?.fields ?? []).map(({ column }) => column).filter((column) => column in row);
  const key = keyIn({ ...before, ...row });
  if (key && held.length > 0) {
    for (const [column, value] of Object.entries(await readRow(source, table, held, key))) {
      row[column] = copyOf(value);
      put(record, keys.get(column)!, value);
    }
  }
  remember(record, source, table, { ...before, ...row });
}

/** Answers whether there is such a row. As on a model, the version that the record has is the one that its row must have. */
async function update(
  source: DataSource,
  table: string,
  columns: readonly ColumnInfo[],
  key: RowValues,
  values: RowValues,
  version: string | undefined,
  row: RowValues,
): Promise<boolean> {
  if (version === undefined || row[version] === undefined)
    return (await updateRows(source, table, values, key, columns)) > 0;
  if ((await updateRows(source, table, values, { ...key, [version]: row[version] }, columns)) > 0)
    return true;
  if ((await readRow(source, table, [version], key))[version] === undefined) return false;
  throw new StaleModelError(
    `The record's row in ${table} has been changed since it was read, so nothing was saved. Read it again.`,
  );
}

/** Gives the record a value that the database chose, until a rollback. */
function put(record: Savable, key: string, value: unknown): void {
  const previous = record.values().get(key);
  record.put(key, value);
  currentContext().transaction?.onRollback(() => record.put(key, previous));
}

/** The record gets its new id, unless it has another table's under that name. Its key is this table's from now on. */
function takeId(
  record: Savable,
  table: string,
  columns: readonly ColumnInfo[],
  keys: ReadonlyMap<string, string | undefined>,
  row: RowValues,
  id: unknown,
): void {
  const auto = columns.find((column) => column.auto);
  if (!auto) return;
  row[auto.name] = id;
  const { origins } = record;
  const key = keys.get(auto.name) ?? (origins.has(auto.name) ? undefined : auto.name);
  if (key === undefined) return;
  put(record, key, id);
  record.origins = new Map([
    ...origins,
    [key, origins.get(key) ?? [{ table, alias: table, column: auto.name }]],
  ]);
  currentContext().transaction?.onRollback(() => void (record.origins = origins));
}

function remember({ stored }: Savable, source: DataSource, table: string, row: RowValues): void {
  const tables = stored.get(source) ?? stored.set(source, new Map()).get(source)!;
  const before = tables.get(table);
  tables.set(table, row);
  currentContext().transaction?.onRollback(() => (before ? tables.set(table, before) : tables.delete(table)));
}
