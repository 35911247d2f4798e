import { sql } from 'kysely';
import type { Sql } from '../../dialects/dialect.js';
import type { Field } from '../../fields/field.js';
import { TRUE } from '../../query/conditions.js';
import { DerivedField } from '../../query/derived-field.js';
import type { Query } from '../../query/query.js';
import type { Table } from '../../tables/table.js';
import { labelled, type Clauses } from './clauses.js';
import { label } from './derived-sql.js';
import { groupsOf } from './groups-sql.js';

/** A statement, and the field of each column that it answers; null for a count. */
export interface Written {
  readonly text: Sql;
  readonly columns: readonly (Field | null)[];
}

interface Source {
  readonly name: string;
  readonly table: Table;
}

/** FROM and WHERE, and the last table of the chain of joins. */
function rowsOf(clauses: Clauses, query: Query): { from: Sql; last: Source } {
  const { table, where, joins = [], groups } = query;
  let last: Source = { name: table.name, table };
  if (groups) return { from: groupsOf(clauses, query, groups), last };
  const condition = where === TRUE ? sql`` : sql` where ${clauses.condition(table.name, where)}`;
  const joined = joins.map((join) => {
    const previous = last.name;
    last = { name: clauses.alias(previous), table: join.table };
    return sql` join ${sql.id(join.table.name)} as ${sql.id(last.name)} on ${clauses.on(last.name, previous, join)}`;
  });
  return { from: sql`from ${sql.id(table.name)}${sql.join(joined, sql``)}${condition}`, last };
}

function reads(clauses: Clauses, source: string, fields: readonly Field[], foreign: boolean): Sql[] {
  return fields.map((field) => clauses.dialect.values.read(clauses.column(source, field), field, foreign));
}

function orderBy(sorts: readonly Sql[]): Sql {
  return sorts.length === 0 ? sql`` : sql` order by ${sql.join(sorts)}`;
}

function paging(clauses: Clauses, { limit, offset }: Query): Sql {
  const most =
    limit !== undefined
      ? sql` limit ${clauses.count()}`
      : sql.raw(offset === undefined ? '' : ` limit ${clauses.dialect.statements.noLimit}`);
  return offset === undefined ? most : sql`${most} offset ${clauses.count()}`;
}

export function selectSql(clauses: Clauses, query: Query, foreign: boolean): Written {
  const { table, joins, owners, lock, whenLocked, columns: own = table.fields } = query;
  const { statements } = clauses.dialect;
  const { from, last } = rowsOf(clauses, query);
  const linked = joins && joins.length > 0 ? last.table : undefined;
  const columns = [...own, ...(linked?.fields ?? [])];
  const list = [
    ...reads(clauses, table.name, own, foreign),
    ...reads(clauses, last.name, linked?.fields ?? [], foreign),
  ];
  const sorts = clauses.sorts(table.name, query.order);
  const ties = (linked?.primary ?? []).map((field) => clauses.comparable(last.name, field));

  if (owners?.limit !== undefined) {
    const partition = sql`partition by ${sql.join(owners.fields.map((field) => sql.id(last.name, field.column)))}`;
    const place = sql`row_number() over (${partition}${orderBy([...sorts, ...ties])})`;
    const rank = owners.distinct ? sql`dense_rank() over (${partition}${orderBy(sorts)})` : place;
    const ranked = sql`select ${labelled(list)}, ${place} as storm_place, ${rank} as storm_rank ${from}`;
    const labels = sql.join(list.map((_, n) => label(n)));
    return {
      columns,
      text: sql`select ${labels} from (${ranked}) as storm_ranked where storm_rank <= ${clauses.count()} order by storm_place`,
    };
  }

  // mysql2 drops the connection over a result column named __proto__ or the like.
  const named =
    foreign || columns.some((field) => field instanceof DerivedField || field.column.startsWith('__'));
  const locking = sql.raw(lock ? statements.lock(lock, whenLocked) : '');
  return {
    columns,
    text: sql`select ${named ? labelled(list) : sql.join(list)} ${from}${orderBy([...sorts, ...ties])}${paging(clauses, query)}${locking}`,
  };
}

export function countSql(clauses: Clauses, query: Query): Written {
  return { columns: [null], text: sql`select count(*) ${rowsOf(clauses, query).from}` };
}

export function existsSql(clauses: Clauses, query: Query): Written {
  return { columns: [null], text: sql`select 1 ${rowsOf(clauses, query).from} limit 1` };
}

export function countEachSql(clauses: Clauses, query: Query, foreign: boolean): Written {
  const { fields, distinct } = query.owners!;
  const { from, last } = rowsOf(clauses, query);
  const keys = fields.map((field) => sql.id(last.name, field.column));
  const identity = distinct ? query.table.primary.map((field) => sql.id(query.table.name, field.column)) : [];
  const rows = sql`select ${sql.raw(distinct ? 'distinct ' : '')}${labelled([...keys, ...identity])} ${from}`;
  const groups = fields.map((_, n) => sql.id('storm_rows', `c${n}`));
  const list = [
    ...fields.map((field, n) => clauses.dialect.values.read(groups[n]!, field, foreign)),
    sql`count(*)`,
  ];
  return {
    columns: [...fields, null],
    text: sql`select ${labelled(list)} from (${rows}) as storm_rows group by ${sql.join(groups)}`,
  };
}
