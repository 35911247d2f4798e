import { sql } from 'kysely';
import type { Sql } from '../../dialects/dialect.js';
import { Field } from '../../fields/field.js';
import { TRUE } from '../../query/conditions.js';
import { spelling } from '../../query/functions/aggregates.js';
import type { Groups, Measure, Query } from '../../query/query.js';
import { labelled, type Clauses } from './clauses.js';
import { aggregateSql, chainSql, COUNT_ROWS, GROUPS, label, type Chain } from './derived-sql.js';

const ROWS = 'storm_rows';

/** The rows that one measure reaches along a to-many path, and its argument there. */
interface Branch {
  readonly chain: Chain;
  readonly value: Sql;
}

/**
 * FROM and WHERE for a query's groups. The keys and arguments are worked out in a subquery first, so that GROUP BY
 * names columns. Each measure along a to-many path adds rows of its own to that subquery, so none multiplies another.
 */
export function groupsOf(clauses: Clauses, { table, where }: Query, { columns, having }: Groups): Sql {
  const source = table.name;
  const condition = where === TRUE ? [] : [clauses.condition(source, where)];
  const keys = columns.filter((column) => column instanceof Field);
  const measures = columns.filter((column): column is Measure => !(column instanceof Field));
  // A spelling is read from the key's own column. Any other argument has one of its own, which a branch leaves NULL.
  const ofRows = measures.filter(({ aggregate, joins }) => joins.length === 0 && aggregate !== spelling);
  const own = [...keys, ...new Set(ofRows.flatMap(({ argument }) => argument ?? []))];
  const branches = new Map<Measure, Branch>();
  for (const measure of measures.filter(({ joins }) => joins.length > 0)) {
    const chain = chainSql(clauses, source, measure.joins);
    branches.set(measure, {
      chain,
      value: measure.argument ? clauses.column(chain.last, measure.argument) : sql`1`,
    });
  }

  const ownValues = own.map((field) => clauses.column(source, field));
  const rows = (branch: Branch | undefined): Sql => {
    const list = [
      ...ownValues.map((value, n) => (branch && n >= keys.length ? sql`null` : value)),
      branch ? sql`null` : sql`1`,
      ...[...branches.values()].map((each) =>
        each === branch ? each.value : branch ? sql`null` : typedNull(each),
      ),
    ];
    const tests = branch ? [branch.chain.ties, ...condition] : condition;
    const tables = branch ? sql`${sql.id(source)}, ${branch.chain.tables}` : sql.id(source);
    return sql`select ${labelled(list)} from ${tables}${whereAll(tests)}`;
  };
  const all = sql.join([undefined, ...branches.values()].map(rows), sql` union all `);

  const column = (place: number): Sql => sql`${sql.id(ROWS)}.${label(place)}`;
  const branched = [...branches.keys()];
  const results = columns.map((each) => {
    if (each instanceof Field) return column(own.indexOf(each));
    const { aggregate, argument } = each;
    const ownPlace = !argument
      ? own.length
      : aggregate === spelling
        ? own.indexOf(argument)
        : own.lastIndexOf(argument);
    const place = branches.has(each) ? own.length + 1 + branched.indexOf(each) : ownPlace;
    if (argument) return aggregateSql(clauses, aggregate, argument, column(place));
    return branches.size === 0 ? COUNT_ROWS : sql`count(${column(place)})`;
  });
  const compared = keys.map((key, n) => clauses.dialect.values.comparable(column(n), key));
  const grouping = keys.length === 0 ? sql`` : sql` group by ${sql.join(compared)}`;
  const kept = whereAll(having === TRUE ? [] : [clauses.condition(GROUPS, having)]);
  return sql`from (select ${labelled(results)} from (${all}) as ${sql.id(ROWS)}${grouping}) as ${sql.id(GROUPS)}${kept}`;
}

/** PostgreSQL takes the types of a union from its first part. */
function typedNull({ chain, value }: Branch): Sql {
  return sql`(select ${value} from ${chain.tables} where 1 = 0)`;
}

function whereAll(tests: readonly Sql[]): Sql {
  return tests.length === 0 ? sql`` : sql` where ${sql.join(tests, sql` and `)}`;
}
