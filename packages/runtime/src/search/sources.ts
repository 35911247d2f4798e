import { sql } from 'kysely';
import type { DataSource } from '../context/data-source.js';
import type { Sql } from '../dialects/dialect.js';
import { QueryError } from '../errors/errors.js';
import { kindOf, quote, suggest } from '../errors/wording.js';
import { columnsOf, describe, plainName, primaryOf, type ColumnInfo } from './any-table.js';

/** Where a result column comes from. One that tables are joined USING comes from each of them. */
export interface Origin {
  readonly table: string;
  readonly alias: string;
  readonly column: string;
}

export interface Resolved {
  readonly name: string;
  readonly expression: Sql;
  readonly origins: readonly Origin[];
}

interface Source {
  readonly table: string;
  readonly alias: string;
  readonly columns: readonly ColumnInfo[];
}

/** How the name of a table's further row begins. No table has a NUL in its name. */
export function otherRowOf(table: string): string {
  return `${table}\0`;
}

const ALIASED = /^(.+?)\s+(?:as\s+)?([\p{L}_][\p{L}\p{N}_]*)$/isu;

/** The tables of a search. Each name that a caller gives is looked up among their real columns, and then quoted. */
export class Sources {
  readonly #sources: Source[] = [];
  /** The columns that `*` answers. */
  #all: Resolved[] = [];

  get all(): readonly Resolved[] {
    return this.#all;
  }

  /** The first table's primary key. */
  get primary(): Sql[] {
    const { alias, columns } = this.#sources[0]!;
    return primaryOf(columns).map(({ name }) => sql.id(alias, name));
  }

  /** Takes `'name'` or `'name as alias'`, and answers it as SQL with the columns of `using`. */
  async add(
    source: DataSource,
    given: string,
    using: readonly string[] = [],
  ): Promise<{ table: Sql; using: Sql }> {
    let [table, alias, columns] = [given, given, await columnsOf(source, given, false)];
    if (columns.length === 0) {
      [, table = given, alias = given] = ALIASED.exec(given) ?? [];
      columns = await describe(source, table, false);
    }
    if (this.#sources.some((other) => other.alias === alias))
      throw new QueryError(
        `The search has the table ${quote(alias)} twice. Give one an alias: '${table} as other'.`,
      );
    const added = { table, alias, columns };
    let own = columnsIn(added);
    const shared = using.map((name) => {
      const [left, right] = [pick(this.#all, name), pick(own, name)];
      own = own.filter((column) => column !== right);
      this.#all = this.#all.map((column) =>
        column === left
          ? { name: left.name, expression: sql.id(left.name), origins: [...left.origins, ...right.origins] }
          : column,
      );
      return sql.id(left.name);
    });
    this.#sources.push(added);
    this.#all.push(...own);
    return {
      table: alias === table ? sql.id(table) : sql`${sql.id(table)} as ${sql.id(alias)}`,
      using: sql.join(shared),
    };
  }

  /** Joined with itself, a table gives several rows. A record stands for the first, and the others count as tables of their own. */
  originsOf(selected: readonly Resolved[]): Map<string, readonly Origin[]> {
    const used = this.#sources.filter(({ alias }) =>
      selected.some(({ origins }) => origins.some((origin) => origin.alias === alias)),
    );
    const apart = (origin: Origin): Origin =>
      used.find(({ table }) => table === origin.table)!.alias === origin.alias
        ? origin
        : { ...origin, table: otherRowOf(origin.table) + origin.alias };
    return new Map(selected.map(({ name, origins }) => [name, origins.map(apart)]));
  }

  /** `name` or `table.name`. */
  column(name: string): Resolved {
    if (typeof name !== 'string')
      throw new QueryError(`The name of a column must be text, not ${kindOf(name)}.`);
    const owner = this.#all.some((column) => column.name === name)
      ? undefined
      : this.#sources.find(({ alias }) => name.startsWith(`${alias}.`));
    return owner ? pick(columnsIn(owner), name.slice(owner.alias.length + 1)) : pick(this.#all, name);
  }

  /** The columns of `*` or `table.*`; undefined for anything else. */
  star(name: string): readonly Resolved[] | undefined {
    const owner = this.#sources.find(({ alias }) => name === `${alias}.*`);
    return name === '*' ? this.#all : owner && columnsIn(owner);
  }
}

function columnsIn({ table, alias, columns }: Source): Resolved[] {
  return columns.map(({ name }) => ({
    name,
    expression: sql.id(alias, name),
    origins: [{ table, alias, column: name }],
  }));
}

/** By its exact name, or else as a method spells it: `UserName` for user_name. */
function pick(columns: readonly Resolved[], name: string): Resolved {
  const exact = columns.filter((column) => column.name === name);
  const [found, ...others] =
    exact.length > 0 || !/^[\p{L}\p{N}_]+$/u.test(name)
      ? exact
      : columns.filter((column) => plainName(column.name) === plainName(name));
  if (!found)
    throw new QueryError(
      `There is no column ${quote(name)}. ${suggest(
        name,
        columns.map((column) => column.name),
      )}`,
    );
  if (others.length === 0) return found;
  throw new QueryError(
    `The column ${quote(name)} is ambiguous. Name its table: ${[found, ...others].map(({ origins: [origin] }) => `${origin!.alias}.${origin!.column}`).join(' or ')}.`,
  );
}
