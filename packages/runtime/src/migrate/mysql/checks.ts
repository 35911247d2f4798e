import { sql } from 'kysely';
import type { Sql } from '../../dialects/dialect.js';
import type { CatalogColumn } from '../engine.js';
import type { Link } from '../link.js';
import { columnLine, isMariadb } from './catalog.js';
import { expressionFromMysql } from './expressions.js';

export interface Check {
  readonly name: string;
  readonly clause: string;
  readonly enforced: boolean;
}

function mariadbChecks(link: Link, table: string, level: 'Column' | 'Table'): Promise<Check[]> {
  return link.rows<Check>(
    sql`select constraint_name as name, check_clause as clause, true as enforced from information_schema.check_constraints where constraint_schema = database() and table_name = ${table} and level = ${level}`,
  );
}

/** The checks that are the table's, and not one column's. On MySQL that is all of them. */
export async function tableChecks(link: Link, table: string): Promise<Check[]> {
  if (await isMariadb(link)) return mariadbChecks(link, table, 'Table');
  const checks = await link.rows<Check>(sql`
    select c.constraint_name as name, c.check_clause as clause, t.enforced = 'YES' as enforced
    from information_schema.table_constraints t join information_schema.check_constraints c using (constraint_schema, constraint_name)
    where t.table_schema = database() and t.table_name = ${table} and t.constraint_type = 'CHECK'`);
  return checks.map((check) => ({ ...check, clause: expressionFromMysql(check.clause) }));
}

/** On MariaDB, MODIFY would drop a column's own CHECK. It keeps its first name through a rename, so it is found in the table's text. */
export async function ownCheck(link: Link, table: string, { name, sqlType }: CatalogColumn): Promise<Sql> {
  const checks =
    sqlType === 'json' || !(await isMariadb(link)) ? [] : await mariadbChecks(link, table, 'Column');
  if (checks.length === 0) return sql``;
  const line = await columnLine(link, table, name);
  const check = checks.find(({ clause }) => line.includes(` CHECK (${clause})`));
  return check ? sql` check (${sql.raw(check.clause)})` : sql``;
}
