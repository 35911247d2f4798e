import { sql } from 'kysely';
import type { Sql } from '../../dialects/dialect.js';
import { groupBy } from '../../language/group-by.js';
import type { CatalogColumn, CatalogForeignKey, CatalogIndex, CatalogTable } from '../engine.js';
import type { Link } from '../link.js';

type Owned<T> = T & { readonly owner: string };

function namesOf(table: Sql, numbers: Sql): Sql {
  return sql`array(select coalesce(a.attname::text, '') from unnest(${numbers}) with ordinality as k (number, place)
    left join pg_attribute a on a.attrelid = ${table} and a.attnum = k.number order by k.place)`;
}

function action(code: Sql): Sql {
  return sql`case ${code} when 'c' then 'cascade' when 'n' then 'set null' when 'd' then 'set default' when 'r' then 'restrict' else 'no action' end`;
}

/** The tables that the search path finds. A partition is read through its parent, and an extension's tables are its own. */
export async function postgresCatalog(link: Link, only?: string): Promise<CatalogTable[]> {
  const chosen = sql`c.relkind in ('r', 'p', 'v', 'm', 'f') and pg_table_is_visible(c.oid)
    and c.relnamespace not in ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)
    and ${only === undefined ? sql`not c.relispartition and not exists (select 1 from pg_depend where objid = c.oid and deptype = 'e')` : sql`c.relname = ${only}`}`;
  const byTable = async <T>(query: Sql): Promise<(table: string) => T[]> => {
    const groups = groupBy(await link.rows<Owned<T>>(query), ({ owner }) => owner);
    return (table) =>
      (groups.get(table) ?? []).map(
        (row) =>
          Object.fromEntries(Object.entries(row).map(([key, value]) => [key, value ?? undefined])) as T,
      );
  };

  // A domain is read as the type beneath it.
  const columns = await byTable<CatalogColumn>(sql`
    select c.relname as owner, a.attname as name, format_type(b.oid, greatest(a.atttypmod, t.typtypmod)) as "sqlType",
      not (a.attnotnull or t.typnotnull) as nullable, col_description(c.oid, a.attnum) as comment,
      case when a.attgenerated = '' then coalesce(pg_get_expr(d.adbin, c.oid), pg_get_expr(t.typdefaultbin, 0)) end as "default",
      a.attidentity <> '' or coalesce(pg_get_expr(d.adbin, c.oid) like 'nextval(%', false) as auto,
      case when a.attgenerated <> '' then 'generated always as (' || pg_get_expr(d.adbin, c.oid) || ') stored' end as generated,
      (select array_agg(enumlabel::text order by enumsortorder) from pg_enum where enumtypid = b.oid) as "values",
      (select collname::text from pg_collation where oid = a.attcollation and collname <> 'default') as collation
    from pg_class c join pg_attribute a on a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped
      join pg_type t on t.oid = a.atttypid join pg_type b on b.oid = case when t.typtype = 'd' then t.typbasetype else t.oid end
      left join pg_attrdef d on d.adrelid = c.oid and d.adnum = a.attnum
    where ${chosen} order by a.attnum`);
  const indexes = await byTable<CatalogIndex & { primary: boolean }>(sql`
    select c.relname as owner, x.relname as name, i.indisunique as "unique", i.indisprimary as "primary",
      ${namesOf(sql`c.oid`, sql`(i.indkey::int2[])[0:i.indnkeyatts - 1]`)} as columns,
      i.indpred is null and i.indexprs is null and i.indisvalid and m.amname = 'btree' as plain,
      exists (select 1 from pg_constraint where conindid = x.oid and contype = 'u') as "constraint"
    from pg_class c join pg_index i on i.indrelid = c.oid join pg_class x on x.oid = i.indexrelid join pg_am m on m.oid = x.relam
    where ${chosen} order by x.relname`);
  const keys = await byTable<CatalogForeignKey>(sql`
    select c.relname as owner, k.conname as name, ${namesOf(sql`c.oid`, sql`k.conkey`)} as columns,
      case when pg_table_is_visible(p.oid) then p.relname::text else p.oid::regclass::text end as parent,
      ${namesOf(sql`p.oid`, sql`k.confkey`)} as "references", ${action(sql`k.confdeltype`)} as "onDelete", ${action(sql`k.confupdtype`)} as "onUpdate"
    from pg_class c join pg_constraint k on k.conrelid = c.oid and k.contype = 'f' and k.conparentid = 0 join pg_class p on p.oid = k.confrelid
    where ${chosen} order by k.conkey, k.conname`);
  const extras = await byTable<{ text: string }>(sql`
    select c.relname as owner, e.text from pg_class c, lateral (
      select 'the trigger ' || tgname as text from pg_trigger where tgrelid = c.oid and not tgisinternal
      union select 'the rule ' || rulename from pg_rewrite where ev_class = c.oid and rulename <> '_RETURN'
      union select 'check constraints' from pg_constraint where conrelid = c.oid and contype in ('c', 'x')
      union select 'check constraints' from pg_attribute a join pg_constraint k on k.contypid = a.atttypid where a.attrelid = c.oid
    ) e where ${chosen} order by e.text`);

  const tables = await link.rows<{ name: string; view: boolean; comment: string | null }>(sql`
    select c.relname as name, c.relkind in ('v', 'm') as view, obj_description(c.oid, 'pg_class') as comment from pg_class c where ${chosen} order by c.relname`);
  return tables.map(({ name, view, comment }) => ({
    name,
    view,
    comment: comment ?? undefined,
    columns: columns(name),
    primary: [...(indexes(name).find((index) => index.primary)?.columns ?? [])],
    indexes: indexes(name).filter((index) => !index.primary),
    foreignKeys: keys(name),
    extras: extras(name).map(({ text }) => text),
  }));
}
