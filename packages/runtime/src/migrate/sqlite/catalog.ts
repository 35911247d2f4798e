import { sql } from 'kysely';
import { messageOf, QueryError } from '../../errors/errors.js';
import { groupBy } from '../../language/group-by.js';
import type { CatalogColumn, CatalogForeignKey, CatalogIndex, CatalogTable } from '../engine.js';
import type { Link } from '../link.js';
import { sameName, TableText } from './table-text.js';

interface ColumnRow {
  name: string;
  type: string;
  notnull: number;
  dflt_value: string | null;
  pk: number;
  hidden: number;
}
interface KeyRow {
  id: number;
  table: string;
  from: string;
  to: string | null;
  on_delete: string;
  on_update: string;
}

export async function sqliteCatalog(link: Link, only?: string): Promise<CatalogTable[]> {
  // Shadow tables are the inside of a virtual table.
  const listed = await link.rows<{ name: string; type: string; sql: string }>(sql`
    select m.name, l.type, m.sql from sqlite_master m join pragma_table_list l on l.name = m.name and l.schema = 'main'
    where m.type in ('table', 'view') and l.type <> 'shadow' and m.name not like 'sqlite!_%' escape '!' order by m.name`);
  const names = listed.map(({ name }) => name);
  const tables: CatalogTable[] = [];
  for (const { name, type, sql: statement } of listed.filter(
    (each) => only === undefined || sameName(each.name, only),
  )) {
    const table: CatalogTable = {
      name,
      view: type !== 'table',
      columns: [],
      primary: [],
      indexes: [],
      foreignKeys: [],
      extras: [],
    };
    tables.push(table);
    try {
      await describe(link, table, table.view ? undefined : new TableText(statement), names);
    } catch (error) {
      // A view on a table that is gone, or a virtual table whose module is not loaded.
      if (!table.view || !(error instanceof QueryError)) throw error;
      table.extras.push(`an error when it is read (${messageOf(error)})`);
    }
  }
  return tables;
}

function columnsOf(link: Link, table: string): Promise<ColumnRow[]> {
  return link.rows<ColumnRow>(sql`select * from pragma_table_xinfo(${table}) where hidden <> 1 order by cid`);
}

function primaryOf(rows: readonly ColumnRow[]): string[] {
  return rows
    .filter(({ pk }) => pk > 0)
    .sort((a, b) => a.pk - b.pk)
    .map(({ name }) => name);
}

async function describe(
  link: Link,
  table: CatalogTable,
  text: TableText | undefined,
  names: readonly string[],
): Promise<void> {
  const rows = await columnsOf(link, table.name);
  const indexes = await link.rows<{ name: string; unique: number; origin: string; partial: number }>(
    sql`select * from pragma_index_list(${table.name}) order by name`,
  );
  table.primary.push(...primaryOf(rows));
  // Only a primary key that is the rowid itself has no index of its own.
  const numbered = table.primary.length === 1 && !indexes.some(({ origin }) => origin === 'pk');
  table.columns.push(...rows.map((row) => columnOf(row, numbered, text)));

  for (const { name, unique, origin, partial } of indexes.filter((index) => index.origin !== 'pk')) {
    const parts = await link.rows<{ name: string | null; coll: string }>(
      sql`select name, coll from pragma_index_xinfo(${name}) where key order by seqno`,
    );
    const ownCollation = ({ name: column, coll }: (typeof parts)[number]): boolean =>
      sameName(coll, table.columns.find((each) => each.name === column)?.collation ?? 'binary');
    const plain = !partial && parts.every((part) => part.name !== null && ownCollation(part));
    table.indexes.push({
      name,
      columns: parts.map((part) => part.name ?? ''),
      unique: unique === 1,
      plain,
      constraint: origin === 'u',
    } satisfies CatalogIndex);
  }

  const keys = await link.rows<KeyRow>(
    sql`select * from pragma_foreign_key_list(${table.name}) order by id desc, seq`,
  );
  for (const pairs of groupBy(keys, ({ id }) => id).values())
    table.foreignKeys.push(await foreignKeyOf(link, pairs, names));

  const triggers = await link.rows<{ name: string }>(
    sql`select name from sqlite_master where type = 'trigger' and tbl_name = ${table.name} collate nocase order by name`,
  );
  table.extras.push(...triggers.map(({ name }) => `the trigger ${name}`));
  if (
    text &&
    [...text.constraints, ...text.columns.flatMap(({ clauses }) => clauses)].some(
      ({ kind }) => kind === 'check',
    )
  )
    table.extras.push('check constraints');
}

function columnOf(
  { name, type, notnull, dflt_value: fallback, pk }: ColumnRow,
  numbered: boolean,
  text: TableText | undefined,
): CatalogColumn {
  const clause = (...kinds: string[]): string | undefined =>
    text
      ?.column(name)
      ?.clauses.find(({ kind }) => kinds.includes(kind))
      ?.text.trim();
  return {
    name,
    sqlType: type.toLowerCase(),
    nullable: !notnull && pk === 0,
    default: fallback === null || /^null$/i.test(fallback) ? undefined : fallback,
    auto: numbered && pk === 1,
    generated: clause('generated', 'as'),
    collation: /(\w+)\W*$/.exec(clause('collate') ?? '')?.[1]?.toLowerCase(),
  };
}

/** A key may spell its parent in another case, and may leave its columns unsaid. */
async function foreignKeyOf(
  link: Link,
  pairs: readonly KeyRow[],
  names: readonly string[],
): Promise<CatalogForeignKey> {
  const { table, on_delete: onDelete, on_update: onUpdate } = pairs[0]!;
  const parent = names.find((name) => sameName(name, table)) ?? table;
  const columns = await columnsOf(link, parent);
  const references = pairs.map(({ to }, n) =>
    to === null
      ? (primaryOf(columns)[n] ?? '')
      : (columns.find(({ name }) => sameName(name, to))?.name ?? to),
  );
  return {
    name: '',
    columns: pairs.map(({ from }) => from),
    parent,
    references,
    onDelete: onDelete.toLowerCase(),
    onUpdate: onUpdate.toLowerCase(),
  };
}
