import { isAliasedExpression, sql } from 'kysely';
import type { DataSource } from '../context/data-source.js';
import type { Sql } from '../dialects/dialect.js';
import { QueryError, UnsupportedError } from '../errors/errors.js';
import type { Paging } from '../query/paging.js';
import { checkDistinct } from './any-table.js';
import { Sources, type Origin, type Resolved } from './sources.js';
import { equals, filterSql } from './sql-text.js';

export type JoinKind = 'inner' | 'left' | 'right' | 'full';
type Text = readonly [text: string, values: readonly unknown[]];

/** What a search on tables has been told. */
export interface SearchParts {
  table: string | undefined;
  columns: readonly unknown[];
  readonly joins: ({ readonly kind: JoinKind; readonly table: string } & (
    { readonly on: Text } | { readonly using: readonly string[] }
  ))[];
  readonly filters: ({ readonly text: Text } | { readonly column: string; readonly value: unknown })[];
  readonly sorts: { readonly column: string; readonly descending: boolean }[];
  groups: readonly string[];
}

type Selected = Resolved & { readonly aggregate?: boolean; readonly aliased?: boolean };

const AS = /^(.+)\s+as\s+([\p{L}_][\p{L}\p{N}_]*)$/isu;
const AGGREGATE = /^(count|sum|min|max|avg)\(\s*(distinct\s+)?(.+?)\s*\)$/is;

/** A search, resolved against the tables as they are now. */
export class SearchSql {
  readonly selected: readonly Selected[];
  readonly #parts: SearchParts;
  readonly #source: DataSource;
  readonly #sources: Sources;
  readonly #from: Sql;

  private constructor(source: DataSource, parts: SearchParts, sources: Sources, from: Sql) {
    this.#source = source;
    this.#parts = parts;
    this.#sources = sources;
    this.#from = from;
    const { columns, groups } = parts;
    this.selected = (
      columns.length > 0 ? columns : groups.length > 0 ? [...groups, 'count(*)'] : ['*']
    ).flatMap((column) => this.#select(column));
  }

  static async of(source: DataSource, parts: SearchParts): Promise<SearchSql> {
    if (parts.table === undefined)
      throw new QueryError('The search has no table. Give search() one, or call setTable().');
    const { dialect } = source.persistence;
    const sources = new Sources();
    const from = [(await sources.add(source, parts.table)).table];
    for (const join of parts.joins) {
      if (join.kind === 'full' && !dialect.statements.fullJoin) {
        throw new UnsupportedError(
          'MySQL and MariaDB have no full outer join. Use a left join, or the union of a left and a right one in query().',
        );
      }
      const { table, using } = await sources.add(source, join.table, 'using' in join ? join.using : []);
      from.push(
        sql`${sql.raw(join.kind)} join ${table} ${'on' in join ? sql`on ${filterSql(dialect, ...join.on)}` : sql`using (${using})`}`,
      );
    }
    return new SearchSql(source, parts, sources, sql.join(from, sql` `));
  }

  rows({ limit, offset }: Paging): Sql {
    checkDistinct(this.selected.map(({ name }) => name));
    const { sorts, groups } = this.#parts;
    const { statements } = this.#source.persistence.dialect;
    const wanted = sorts.map(
      ({ column, descending }) => sql`${this.#sortable(column)}${sql.raw(descending ? ' desc' : '')}`,
    );
    // Without a last word on the order, two pages could share a row.
    const last =
      groups.length > 0
        ? this.#groups()
        : this.selected.some(({ aggregate }) => aggregate)
          ? []
          : this.#sources.primary;
    const order =
      wanted.length + last.length === 0 ? sql`` : sql` order by ${sql.join([...wanted, ...last])}`;
    const paging =
      limit === undefined && offset === undefined
        ? ''
        : ` limit ${limit ?? statements.noLimit}${offset === undefined ? '' : ` offset ${offset}`}`;
    return sql`select ${sql.join(this.selected.map(({ expression, name }) => sql`${expression} as ${sql.id(name)}`))} ${this.#body()}${order}${sql.raw(paging)}`;
  }

  get origins(): Map<string, readonly Origin[]> {
    return this.#sources.originsOf(this.selected);
  }

  total(): Sql {
    const aggregates =
      this.#parts.groups.length > 0 ? [] : this.selected.filter(({ aggregate }) => aggregate);
    const list =
      aggregates.length > 0
        ? sql.join(aggregates.map(({ expression }, n) => sql`${expression} as ${sql.id(`c${n}`)}`))
        : sql`1 as one`;
    return sql`select count(*) as total from (select ${list} ${this.#body()}) as storm_rows`;
  }

  #body(): Sql {
    const tests = this.#parts.filters.map((filter) =>
      'text' in filter
        ? filterSql(this.#source.persistence.dialect, ...filter.text)
        : equals(
            this.#source.persistence.dialect,
            this.#sources.column(filter.column).expression,
            filter.value,
            `The filter on ${filter.column}`,
          ),
    );
    const where = tests.length === 0 ? sql`` : sql` where ${sql.join(tests, sql` and `)}`;
    return sql`from ${this.#from}${where}${this.#parts.groups.length === 0 ? sql`` : sql` group by ${sql.join(this.#groups())}`}`;
  }

  #groups(): Sql[] {
    return this.#parts.groups.map(
      (name) =>
        (this.selected.find((column) => column.aliased && column.name === name) ?? this.#sources.column(name))
          .expression,
    );
  }

  #sortable(name: string): Sql {
    return this.selected.some((column) => column.aliased && column.name === name)
      ? sql.id(name)
      : this.#sources.column(name).expression;
  }

  /** A column, `*`, `table.*` or a plain aggregate, each perhaps with an alias; or an aliased Kysely expression. */
  #select(given: unknown): readonly Selected[] {
    // Nothing tells whether an expression aggregates, so it is taken to, which only keeps the primary key out of the order.
    if (isAliasedExpression(given))
      return [
        {
          name: given.alias as string,
          expression: sql`${given.expression}`,
          origins: [],
          aggregate: true,
          aliased: true,
        },
      ];
    const text = given as string;
    if (typeof text !== 'string' || this.#sources.all.some(({ name }) => name === text))
      return [this.#sources.column(text)];
    const all = this.#sources.star(text);
    if (all) return all;
    const [, subject = text, alias] = AS.exec(text) ?? [];
    const [, name, distinct = '', argument] = AGGREGATE.exec(subject) ?? [];
    if (name === undefined)
      return [{ ...this.#sources.column(subject), ...(alias && { name: alias, aliased: true }) }];
    const operand = argument === '*' ? sql`*` : this.#sources.column(argument!).expression;
    return [
      {
        name: alias ?? name.toLowerCase(),
        expression: sql`${sql.raw(name)}(${sql.raw(distinct && 'distinct ')}${operand})`,
        origins: [],
        aggregate: true,
        aliased: true,
      },
    ];
  }
}
