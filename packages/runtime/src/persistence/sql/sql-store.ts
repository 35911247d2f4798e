import { andThen, type Awaitable } from '../../language/awaitable.js';
import { sql } from 'kysely';
import { QueryError } from '../../errors/errors.js';
import { quote } from '../../errors/wording.js';
import { NO_ORDER, queryOf, type Query } from '../../query/query.js';
import { Signature } from '../../query/signature.js';
import type { Key } from '../../tables/keys.js';
import type { Row, Table } from '../../tables/table.js';
import type { Author, RawResult, Store } from '../persistence.js';
import type { Clauses } from './clauses.js';
import type { Plan, Plans } from './plans.js';
import { rowDecoder } from './row-decoder.js';
import { countEachSql, countSql, existsSql, selectSql, type Written } from './select-sql.js';
import { SqlWriter, type Run } from './sql-writer.js';

/** Runs Queries as SQL, on whichever connection `run` uses. */
export class SqlStore extends SqlWriter implements Store {
  readonly #plans: Plans;
  readonly #run: Run;

  constructor(plans: Plans, run: Run) {
    super(plans, run);
    this.#plans = plans;
    this.#run = run;
  }

  select(query: Query): Awaitable<Row[]> {
    const { table, where } = query;
    const byKey =
      where.kind === 'compare' &&
      where.op === '=' &&
      where.field === table.primary[0] &&
      table.primary.length === 1;
    if (!byKey || !isBare(query)) return this.#read('s', query, selectSql);
    let plan = this.#plans.byKey.get(table);
    if (!plan) {
      plan = this.#plans.make(`k${table.id}`, { table, action: 'select', single: true }, (clauses) =>
        selectSql(clauses, query, this.#plans.foreign),
      );
      this.#plans.byKey.set(table, plan);
    }
    return this.#rows(plan, [where.value]);
  }

  count(query: Query): Awaitable<number> {
    return andThen(
      this.#read('c', queryOf(query.table, query.where), countSql),
      (rows) => rows[0]![0] as number,
    );
  }

  exists(query: Query): Awaitable<boolean> {
    return andThen(this.#read('x', queryOf(query.table, query.where), existsSql), (rows) => rows.length > 0);
  }

  countEach(query: Query): Awaitable<[Key, number][]> {
    const unlimited = { ...query, order: NO_ORDER, owners: { ...query.owners!, limit: undefined } };
    return andThen(this.#read('e', unlimited, countEachSql), (rows) =>
      rows.map((row): [Key, number] => [row.slice(0, -1) as Key, row.at(-1) as number]),
    );
  }

  selectBySql(table: Table, text: string, parameters: readonly unknown[]): Awaitable<Row[]> {
    const { dialect, foreign } = this.#plans;
    // A foreign driver would parse the values in its own way, so there the query is read through Storm's own list.
    const list = table.fields.map(
      (field) =>
        sql`${dialect.values.read(sql.id('storm_rows', field.column), field, true)} as ${sql.id(field.column)}`,
    );
    const statement = foreign
      ? `${this.#plans.compile(sql`select ${sql.join(list)}`).sql} from (${text}) as storm_rows`
      : text;
    return andThen(
      this.#run({ sql: statement, kind: 'named', prepare: false, table }, parameters),
      ({ rows, columns = table.fields.map(({ column }) => column) }) => {
        const order = table.fields.map(({ column }) => placeOf(table, column, columns));
        return rowDecoder(
          dialect,
          table.fields,
        )((rows as unknown[][]).map((row) => order.map((place) => row[place])));
      },
    );
  }

  raw(sql: string, parameters: readonly unknown[], author?: Author): Awaitable<RawResult> {
    return this.#run({ sql, kind: 'raw', prepare: false, author }, parameters) as Awaitable<RawResult>;
  }

  #read(
    kind: string,
    query: Query,
    write: (clauses: Clauses, query: Query, foreign: boolean) => Written,
  ): Awaitable<Row[]> {
    const { table } = query;
    const signature = new Signature();
    const key = signature.key(`${kind}${table.id}:${signature.ofQuery(query)}`);
    const plan =
      this.#plans.find(key) ??
      this.#plans.make(
        key,
        { table, action: 'select' },
        (clauses) => write(clauses, query, this.#plans.foreign),
        signature,
      );
    return this.#rows(plan, signature.values);
  }

  #rows(plan: Plan, values: readonly unknown[]): Awaitable<Row[]> {
    return andThen(this.#run(plan, plan.parameters(values)), (result) => plan.decode(result.rows));
  }
}

function placeOf({ model, name }: Table, column: string, columns: readonly string[]): number {
  const place = columns.indexOf(column);
  if (place >= 0 && columns.lastIndexOf(column) === place) return place;
  const fault = place < 0 ? 'does not answer' : 'answers twice';
  throw new QueryError(
    `${model}: the query ${fault} the column ${quote(column)}. Select ${name}.* and, of other tables, nothing of the same name.`,
    { model },
  );
}

function isBare({ order, limit, offset, joins, owners, lock, columns }: Query): boolean {
  return order === NO_ORDER && (limit ?? offset ?? joins ?? owners ?? lock ?? columns) === undefined;
}
