import { sql } from 'kysely';
import type { Sql } from '../../dialects/dialect.js';
import type { Field } from '../../fields/field.js';
import { DerivedField } from '../../query/derived-field.js';
import type { Aggregate } from '../../query/functions/aggregates.js';
import type { Call, Operation } from '../../query/functions/definition.js';
import type { Join } from '../../query/query.js';
import type { Clauses } from './clauses.js';

/** The name of a query's groups in its SQL. */
export const GROUPS = 'storm_groups';

export function label(place: number): Sql {
  return sql.id(`c${place}`);
}

/** The tables of a chain of joins, what ties them together, and the last one's alias. */
export interface Chain {
  readonly tables: Sql;
  readonly ties: Sql;
  readonly last: string;
}

/** Not every engine lets an ON see the outer query, so the ties are for a WHERE. */
export function chainSql(clauses: Clauses, source: string, joins: readonly Join[]): Chain {
  const [tables, ties]: [Sql[], Sql[]] = [[], []];
  let last = source;
  for (const join of joins) {
    const before = last;
    last = clauses.alias(before);
    tables.push(sql`${sql.id(join.table.name)} as ${sql.id(last)}`);
    ties.push(clauses.on(last, before, join));
  }
  return { tables: sql.join(tables), ties: sql.join(ties, sql` and `), last };
}

/** Where a definition has no SQL for SQLite, `evaluator` is the function that runs the definition there. */
function callSql(
  { dialect }: Clauses,
  { name, sql: writers }: Operation | Aggregate,
  evaluator: string,
  call: Omit<Call, 'syntax' | 'evaluated'>,
  operands: readonly Sql[],
): Sql {
  const about = [name.toLowerCase(), call.result.definition.type, call.digits ?? null].map((each) =>
    sql.lit(each),
  );
  const evaluated = sql`${sql.raw(evaluator)}(${sql.join([...about, ...operands])})`;
  return writers[dialect.name]?.({ ...call, evaluated, syntax: dialect.values }, ...operands) ?? evaluated;
}

/** `argument` is the field whose values the operand has. */
export function aggregateSql(clauses: Clauses, aggregate: Aggregate, argument: Field, operand: Sql): Sql {
  const call = { result: argument, first: argument, digits: undefined };
  return callSql(clauses, aggregate, 'storm_aggregate', call, [operand]);
}

export const COUNT_ROWS: Sql = sql`count(*)`;

function namesOwnColumn(field: Field): boolean {
  if (!(field instanceof DerivedField)) return true;
  return field.derivation.kind === 'call' && field.derivation.operands.some(namesOwnColumn);
}

/** What `Signature` says of a derivation and this must agree on the order of its values. */
export function derivedSql(clauses: Clauses, source: string, field: DerivedField): Sql {
  const { derivation } = field;
  switch (derivation.kind) {
    case 'value':
      return clauses.typedValue(field);
    case 'call': {
      const { operation, operands, digits } = derivation;
      const call = { result: field, first: operands[0] ?? field, digits };
      const written = operands.map((operand) => clauses.column(source, operand));
      return callSql(clauses, operation, 'storm_call', call, written);
    }
    case 'test':
      return sql`(${clauses.condition(source, derivation.condition)})`;
    case 'case': {
      const branches = derivation.branches.map(
        ({ when, result }) =>
          sql`when ${clauses.condition(source, when)} then ${clauses.column(source, result)}`,
      );
      return sql`case ${sql.join(branches, sql` `)} else ${clauses.column(source, derivation.otherwise)} end`;
    }
    case 'outer':
      return clauses.column(clauses.outerOf(source, derivation.levels), derivation.field);
    case 'joined': {
      const { tables, ties, last } = chainSql(clauses, source, [derivation.join]);
      const sorts = clauses.sorts(last, derivation.order);
      const first = sorts.length > 0 ? sql` order by ${sql.join(sorts)} limit 1` : sql``;
      return sql`(select ${clauses.column(last, derivation.field)} from ${tables} where ${ties}${first})`;
    }
    case 'aggregate': {
      const { aggregate, joins, argument } = derivation.measure;
      const { tables, ties, last } = chainSql(clauses, source, joins);
      if (!argument) return sql`(select ${COUNT_ROWS} from ${tables} where ${ties})`;
      const value = clauses.column(last, argument);
      // An aggregate whose argument names only the outer query's columns would be that query's.
      const own = sql.id(last, (joins.at(-1)?.table.fields[0] as Field).column);
      const anchored = namesOwnColumn(argument)
        ? value
        : sql`case when ${own} is null or ${own} is not null then ${value} end`;
      const total = aggregateSql(clauses, aggregate, argument, anchored);
      return sql`(select ${total} from ${tables} where ${ties})`;
    }
    case 'grouped':
      return sql`${sql.id(GROUPS)}.${label(derivation.place)}`;
  }
}
