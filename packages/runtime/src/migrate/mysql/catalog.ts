import { sql } from 'kysely';
import type { Sql } from '../../dialects/dialect.js';
import { groupBy } from '../../language/group-by.js';
import type { CatalogColumn, CatalogTable } from '../engine.js';
import type { Link } from '../link.js';
import { expressionFromMysql, unescaped } from './expressions.js';

interface ColumnRow {
  name: string;
  type: string;
  nullable: string;
  fallback: string | null;
  /** The default as SQL, where `fallback` does not have all of it. */
  exact?: string | undefined;
  extra: string;
  expression: string | null;
  collation: string | null;
  comment: string;
}

export async function isMariadb(link: Link): Promise<boolean> {
  return (await link.value<string>(sql`select version()`))!.includes('MariaDB');
}

/** A column's line in SHOW CREATE TABLE. */
export async function columnLine(link: Link, table: string, column: string): Promise<string> {
  const [shown] = await link.rows<{ 'Create Table'?: string }>(sql`show create table ${sql.id(table)}`);
  const start = `  ${link.compile(sql.id(column)).sql} `;
  return shown?.['Create Table']?.split('\n').find((line) => line.startsWith(start)) ?? '';
}

/** MySQL's catalogue ends bytes at a zero, and shows an emoji as a question mark. The table's text has both in hex. */
async function withExactDefault(link: Link, row: ColumnRow & { owner: string }): Promise<void> {
  const { owner, name, type, fallback, extra } = row;
  const binary = /binary/.test(type);
  if (fallback === null || /DEFAULT_GENERATED/.test(extra) || !(binary || fallback.includes('?'))) return;
  const [, hex, text] =
    / DEFAULT (?:0x([\dA-F]+)|('(?:[^'\\]|''|\\.)*'))/s.exec(await columnLine(link, owner, name)) ?? [];
  if (binary) row.exact = hex ? `x'${hex}'` : text;
  else if (hex && row.collation?.startsWith('utf8')) row.fallback = Buffer.from(hex, 'hex').toString();
}

export async function mysqlCatalog(link: Link, only?: string): Promise<CatalogTable[]> {
  const within = (schema: string, table = 'table_name'): Sql =>
    sql`${sql.ref(schema)} = database() ${only === undefined ? sql`` : sql`and ${sql.ref(table)} = ${only}`}`;
  const byTable = async <T>(query: Sql): Promise<(table: string) => (T & { owner: string })[]> => {
    const groups = groupBy(await link.rows<T & { owner: string }>(query), ({ owner }) => owner);
    return (table) => groups.get(table) ?? [];
  };
  const mariadb = await isMariadb(link);

  const columns = await byTable<ColumnRow>(sql`
    select table_name as owner, column_name as name, column_type as type, is_nullable as nullable, column_default as fallback, extra as extra,
      generation_expression as expression, collation_name as ${sql.id('collation')}, column_comment as comment
    from information_schema.columns where ${within('table_schema')} order by ordinal_position`);
  const indexes = await byTable<{
    name: string;
    part: string | null;
    repeats: number;
    prefix: number | null;
    method: string;
  }>(sql`
    select table_name as owner, index_name as name, column_name as part, non_unique as repeats, sub_part as prefix, index_type as method
    from information_schema.statistics where ${within('table_schema')} order by index_name, seq_in_index`);
  const keys = await byTable<{
    name: string;
    part: string;
    parent: string;
    target: string;
    onDelete: string;
    onUpdate: string;
  }>(sql`
    select k.table_name as owner, k.constraint_name as name, k.column_name as part, k.referenced_column_name as target,
      if(k.referenced_table_schema = database(), k.referenced_table_name, concat(k.referenced_table_schema, '.', k.referenced_table_name)) as parent,
      lower(r.delete_rule) as onDelete, lower(r.update_rule) as onUpdate
    from information_schema.key_column_usage k join information_schema.referential_constraints r on r.constraint_name = k.constraint_name and r.table_name = k.table_name
    where ${within('k.table_schema', 'k.table_name')} and ${within('r.constraint_schema', 'r.table_name')} and k.referenced_table_name is not null
    order by k.constraint_name, k.ordinal_position`);
  const triggers = await byTable<{ name: string }>(sql`
    select event_object_table as owner, trigger_name as name from information_schema.triggers where ${within('event_object_schema', 'event_object_table')} order by trigger_name`);
  // On MariaDB a JSON column is longtext with a check.
  const checks = await byTable<{ clause: string }>(
    mariadb
      ? sql`select table_name as owner, check_clause as clause from information_schema.check_constraints where ${within('constraint_schema')}`
      : sql`select table_name as owner, '' as clause from information_schema.table_constraints where constraint_type = 'CHECK' and ${within('table_schema')}`,
  );
  const tables = await link.rows<{ name: string; kind: string; comment: string; storage: string | null }>(sql`
    select table_name as name, table_type as kind, table_comment as comment, engine as storage from information_schema.tables
    where ${within('table_schema')} and table_type <> 'SEQUENCE' order by table_name`);

  if (!mariadb)
    for (const row of tables.flatMap(({ name }) => columns(name))) await withExactDefault(link, row);

  return tables.map(({ name, kind, comment, storage }) => {
    const view = kind === 'VIEW';
    const isJson = (column: string): boolean =>
      checks(name).some(({ clause }) => clause === `json_valid(\`${column.replaceAll('`', '``')}\`)`);
    const own = columns(name).map((row) =>
      columnOf(isJson(row.name) ? { ...row, type: 'json' } : row, mariadb),
    );
    const byName = [...groupBy(indexes(name), (part) => part.name)];
    return {
      name,
      view,
      comment: view ? undefined : comment || undefined,
      columns: own,
      primary: byName.find(([index]) => index === 'PRIMARY')?.[1].map(({ part }) => part!) ?? [],
      indexes: byName
        .filter(([index]) => index !== 'PRIMARY')
        .map(([index, parts]) => {
          const unique = Number(parts[0]!.repeats) === 0;
          const plain = parts.every(
            ({ part, prefix, method }) =>
              part !== null && !(unique && prefix !== null) && !/FULLTEXT|SPATIAL/.test(method),
          );
          return {
            name: index,
            columns: parts.map(({ part }) => part ?? ''),
            unique,
            plain,
            constraint: false,
          };
        }),
      foreignKeys: [...groupBy(keys(name), (part) => part.name)].map(([key, parts]) => {
        const { parent, onDelete, onUpdate } = parts[0]!;
        return {
          name: key,
          columns: parts.map(({ part }) => part),
          parent,
          references: parts.map(({ target }) => target),
          onDelete,
          onUpdate,
        };
      }),
      extras: [
        ...triggers(name).map((trigger) => `the trigger ${trigger.name}`),
        ...(checks(name).length > own.filter(({ sqlType }) => mariadb && sqlType === 'json').length
          ? ['check constraints']
          : []),
        ...own.flatMap((column) => (column.onUpdate ? `ON UPDATE for ${column.name}` : [])),
        ...(view || storage === 'InnoDB' ? [] : [`the ${storage} engine, which cannot roll back`]),
      ],
    };
  });
}

/** MariaDB prints a default as SQL. MySQL prints a literal's bare text, and marks expressions. */
function defaultSql({ type, fallback, exact, extra }: ColumnRow, mariadb: boolean): string | undefined {
  if (fallback === null || mariadb) return fallback === 'NULL' ? undefined : (fallback ?? undefined);
  if (!/DEFAULT_GENERATED/.test(extra))
    return exact ?? (type.startsWith('bit') ? fallback : `'${fallback.replace(/['\\]/g, '$&$&')}'`);
  return /^current_timestamp\b/i.test(fallback) ? fallback : `(${expressionFromMysql(fallback)})`;
}

function columnOf(row: ColumnRow, mariadb: boolean): CatalogColumn {
  const { name, type, nullable, extra, collation, comment } = row;
  const expression = row.expression && !mariadb ? expressionFromMysql(row.expression) : row.expression;
  return {
    name,
    sqlType: type,
    nullable: nullable === 'YES',
    default: defaultSql(row, mariadb),
    auto: /auto_increment/.test(extra),
    invisible: /INVISIBLE/.test(extra),
    generated: expression
      ? `generated always as (${expression}) ${/STORED|PERSISTENT/.test(extra) ? 'stored' : 'virtual'}`
      : undefined,
    values: type.startsWith('enum(')
      ? [...type.matchAll(/'(?:[^'\\]|''|\\.)*'/gs)].map(([literal]) => unescaped(literal))
      : undefined,
    collation: collation ?? undefined,
    comment: comment || undefined,
    onUpdate: /on update (\S+)/i.exec(extra)?.[1],
  };
}
