import { sql } from 'kysely';
import type { Link } from '../link.js';

interface View {
  readonly name: string;
  /** What makes it again, with its options, owner, grants and comment. */
  readonly statements: string[];
  readonly simple: boolean;
}

/**
 * PostgreSQL changes no type beneath a view, so the views on a column step aside and come back. If one
 * has more to it than is put back here, none is touched, and the server's own error names it.
 */
export async function aroundViews(
  link: Link,
  table: string,
  column: string,
  work: () => Promise<void>,
): Promise<void> {
  const views = await link.rows<View>(sql`
    with recursive above (oid, depth) as (
      select r.ev_class, 1 from pg_depend d join pg_rewrite r on r.oid = d.objid join pg_class t on t.oid = d.refobjid
        join pg_attribute a on a.attrelid = t.oid and a.attnum = d.refobjsubid
        where t.relname = ${table} and pg_table_is_visible(t.oid) and a.attname = ${column}
      union select r.ev_class, depth + 1 from above join pg_depend d on d.refobjid = above.oid join pg_rewrite r on r.oid = d.objid
        where r.ev_class <> above.oid and depth < 100
    )
    select c.oid::regclass::text as name,
      c.relkind = 'v' and not c.relhastriggers and (select count(*) from pg_rewrite where ev_class = c.oid) = 1
        and not exists (select 1 from pg_attribute where attrelid = c.oid and (attacl is not null or atthasdef or col_description(c.oid, attnum) is not null)) as simple,
      array[
        format('create view %s%s as %s', c.oid::regclass, ' with (' || array_to_string(c.reloptions, ', ') || ')', rtrim(pg_get_viewdef(c.oid), ';')),
        format('alter view %s owner to %s', c.oid::regclass, c.relowner::regrole),
        format('comment on view %s is %L', c.oid::regclass, obj_description(c.oid, 'pg_class'))
      ] || array(
        select format('grant %s on %s to %s%s', privilege_type, c.oid::regclass, case grantee when 0 then 'public' else grantee::regrole::text end,
          case when is_grantable then ' with grant option' end) from aclexplode(c.relacl)
      ) as statements
    from pg_class c join (select oid, max(depth) as depth from above group by oid) v on v.oid = c.oid order by v.depth, c.relname`);
  const moved = views.every(({ simple }) => simple) ? views : [];
  for (const { name } of moved.toReversed()) await link.run(sql`drop view ${sql.raw(name)}`);
  await work();
  for (const statement of moved.flatMap(({ statements }) => statements)) await link.run(sql.raw(statement));
}
