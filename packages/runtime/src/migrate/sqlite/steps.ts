import { sql } from 'kysely';
import type { Sql } from '../../dialects/dialect.js';
import { QueryError } from '../../errors/errors.js';
import { hasWord, wholeWord } from '../../language/words.js';
import { columnDefault, columnType } from '../../persistence/sql/table-sql.js';
import { alterTable, columnDefinition, foreignKeyClause, keyActions, nameList } from '../ddl.js';
import type { StepRunner } from '../engine.js';
import type { Link } from '../link.js';
import { brokenBy, type Code, type Departure } from '../references.js';
import { fieldOf } from '../shape.js';
import { affinityOf } from './reading.js';
import { newClause, sameName, TableText, type ColumnText } from './table-text.js';
import { isGenerated } from '../../fields/sql-type.js';

const OLD = 'storm_rebuilding';

/**
 * Makes the table again from its edited text, with its rows, rowids, counter, indexes and triggers.
 * Foreign keys are off meanwhile, so no child hears of it. `copies` reads columns that need converting.
 */
async function rebuild(
  link: Link,
  table: string,
  edit: (text: TableText) => void,
  copies = new Map<string, Sql>(),
): Promise<void> {
  const objects = await link.rows<{ type: string; name: string; sql: string }>(
    sql`select type, name, sql from sqlite_master where tbl_name = ${table} collate nocase and sql is not null order by rowid`,
  );
  const original = objects.find(({ type }) => type === 'table');
  if (!original) throw new QueryError(`There is no table ${table}.`);
  const text = new TableText(original.sql);
  const before = text.toString();
  const stored = text.columns
    .filter(({ clauses }) => !clauses.some(({ kind }) => kind === 'generated' || kind === 'as'))
    .map(({ name }) => name);
  edit(text);
  if (text.toString() === before) return;

  const kept = /without\s+rowid/i.test(text.tail) || text.column('rowid') ? stored : ['rowid', ...stored];
  // A rowid that is also a column is copied once, as that column.
  const names = isNumbered(text) ? stored : kept;
  const reads = names.map((name) => copies.get(name.toLowerCase()) ?? sql.id(name));
  // Without this pragma, the rename would rewrite every view, trigger and foreign key that names the table.
  await link.run(sql`pragma legacy_alter_table = on`);
  try {
    await link.run(alterTable(table, sql`rename to ${sql.id(OLD)}`));
  } finally {
    await link.run(sql`pragma legacy_alter_table = off`);
  }
  await link.run(sql.raw(text.toString()));
  // OR ABORT overrides a column's own ON CONFLICT REPLACE or IGNORE, which would drop rows in silence.
  await link.run(
    sql`insert or abort into ${sql.id(table)} ${nameList(names)} select ${sql.join(reads)} from ${sql.id(OLD)}`,
  );
  if ([before, text.toString()].every((statement) => /\bautoincrement\b/i.test(statement))) {
    const name = sql.raw(link.dialect.schema.textLiteral(original.name));
    await link.run(sql`delete from sqlite_sequence where name = ${name}`);
    await link.run(sql`update sqlite_sequence set name = ${name} where name = ${sql.lit(OLD)}`);
  }
  await link.run(sql`drop table ${sql.id(OLD)}`);
  for (const object of objects.filter((each) => each !== original)) await link.run(sql.raw(object.sql));
}

function primaryOf(text: TableText): readonly string[] {
  const inline = text.columns.find(({ clauses }) => clauses.some(({ kind }) => kind === 'primary'));
  return inline ? [inline.name] : (text.constraints.find(({ kind }) => kind === 'primary')?.columns ?? []);
}

function isNumbered(text: TableText): boolean {
  const [only, ...others] = primaryOf(text);
  return only !== undefined && others.length === 0 && sameName(text.column(only)?.type.trim(), 'integer');
}

function columnIn(text: TableText, table: string, name: string): ColumnText {
  const column = text.column(name);
  if (!column) throw new QueryError(`${table} has no column ${name}.`);
  return column;
}

function replaceClause(column: ColumnText, kinds: readonly string[], text: string | undefined): void {
  column.clauses = [
    ...column.clauses.filter(({ kind }) => !kinds.includes(kind)),
    ...(text === undefined ? [] : [newClause(kinds[0]!, text)]),
  ];
}

async function textOf(link: Link, table: string): Promise<TableText | undefined> {
  const statement = await link.value<string>(
    sql`select sql from sqlite_master where type = 'table' and name = ${table} collate nocase`,
  );
  return statement === undefined ? undefined : new TableText(statement);
}

/** A full-text table that reads another's rows knows it, and its columns, only by name. */
async function searchesOn(link: Link, { table, column }: Departure): Promise<string[]> {
  const virtual = await link.rows<{ name: string; body: string }>(
    sql`select name, sql as body from sqlite_master where type = 'table' and sql like 'create virtual%'`,
  );
  const content = new RegExp(`\\bcontent\\s*=\\s*['"\`[]?${wholeWord(table)}`, 'iu');
  return virtual
    .filter(
      ({ body }) =>
        content.test(body) && (column === undefined || hasWord(body.slice(body.indexOf('(')), column)),
    )
    .map(({ name }) => `the full-text table ${name}`);
}

/** A STRICT table takes only the names of SQLite's own storage classes. */
function typeIn(text: TableText | undefined, type: string): string {
  if (!text || !/\bstrict\b/i.test(text.tail)) return type;
  const [, name = '', rest] = /^(.*?)((?:\s+(?:collate|generated|as)\b.*)?)$/is.exec(type)!;
  const affinity = affinityOf(name);
  return (affinity === 'numeric' ? name : affinity) + rest;
}

/** The fewest digits that read back as the same double, or else those of the column's scale. */
function digitsOf(value: Sql, scale: number | undefined): Sql {
  const shown = (digits: number): Sql => sql`printf(${sql.lit(`%!.${digits}g`)}, ${value})`;
  const real =
    scale === undefined
      ? sql`case ${value} when cast(${shown(15)} as real) then ${shown(15)} when cast(${shown(16)} as real) then ${shown(16)} else ${shown(17)} end`
      : sql`printf('%.15g', round(${value}, ${sql.lit(scale)}))`;
  return sql`case typeof(${value}) when 'real' then ${real} else ${value} end`;
}

export const sqliteSteps: StepRunner = {
  triggers: (link) =>
    link.rows<Code>(
      sql`select 'the trigger ' || name as name, sql as body, tbl_name as owner from sqlite_master where type = 'trigger'`,
    ),

  async rulesOf(link, table, found) {
    const { columns, parent } = found;
    const keys = (await textOf(link, table))?.clausesOn(['foreign', 'references'], columns) ?? [];
    // SQLite defers only a key that has all three words.
    const deferred = keys.some(
      (key) =>
        sameName(key.parent, parent) && /(?<!\bnot\s+)\bdeferrable\s+initially\s+deferred/i.test(key.text),
    );
    return keyActions(found) + (deferred ? ' deferrable initially deferred' : '');
  },

  // SQLite carries a rename into all that names it, and refuses to drop a column that a view or a trigger uses.
  async usersOf(link, departure) {
    const { table, column, renamed } = departure;
    const searches = await searchesOn(link, departure);
    if (renamed || searches.length > 0) return searches;
    const objects = await link.rows<Code & { type: string }>(
      sql`select type, 'the ' || type || ' ' || name as name, sql as body, tbl_name as owner from sqlite_master where type <> 'table' and sql is not null`,
    );
    if (column !== undefined) {
      const indexes = objects.filter(
        ({ type, owner, body }) =>
          type === 'index' && sameName(owner!, table) && hasWord(body.slice(body.indexOf('(')), column),
      );
      const checks = (await textOf(link, table))?.checksNaming(column) ?? [];
      return [...checks.map((check) => `the table's ${check}`), ...indexes.map(({ name }) => name)];
    }
    const children = await link.rows<{ name: string }>(
      sql`select distinct t.name from sqlite_master t, pragma_foreign_key_list(t.name) k where t.type = 'table' and k."table" = ${table} collate nocase and t.name <> ${table} collate nocase`,
    );
    return [...children.map(({ name }) => `a foreign key of ${name}`), ...brokenBy(objects, departure)];
  },

  async addColumn(link, { table, column, as }) {
    const sqlType = typeIn(await textOf(link, table), columnType(link.dialect, fieldOf(table, column, as)));
    const definition = columnDefinition(link, table, column, as, sqlType);
    // ADD COLUMN takes only a constant default.
    if (
      as.defaultTo === undefined &&
      as.defaultSql === undefined &&
      (as.nullable || as.default !== undefined)
    )
      return link.run(alterTable(table, sql`add column ${definition}`));
    await rebuild(link, table, (text) =>
      text.columns.push(...new TableText(`x ( ${link.compile(definition).sql})`).columns),
    );
  },

  async alterColumn(link, { table, column, from, to }) {
    const [before, after] = [from, to]
      .map((each) => fieldOf(table, column, each))
      .map((field) => ({
        type: columnType(link.dialect, field),
        default: columnDefault(link.dialect, field),
      }));
    const toText =
      to.type === 'decimal' && affinityOf(after!.type) === 'text' && affinityOf(before!.type) !== 'text';
    const digits = digitsOf(sql.id(column), from.scale);
    const edit = (text: TableText): void => {
      const own = columnIn(text, table, column);
      // Only a column declared as exactly INTEGER is numbered, and it holds 64 bits anyway.
      const numbered =
        isNumbered(text) && sameName(primaryOf(text)[0], column) && affinityOf(after!.type) === 'integer';
      if (before!.type !== after!.type && !numbered) {
        own.type = ` ${typeIn(text, after!.type)}`;
        // A declared type has these clauses in it, and of two, SQLite heeds the later.
        if (/\bcollate\b/i.test(after!.type)) replaceClause(own, ['collate'], undefined);
        if (isGenerated(after!.type)) replaceClause(own, ['generated', 'as'], undefined);
      }
      if (from.nullable !== to.nullable)
        replaceClause(own, ['not', 'null'], to.nullable ? undefined : 'not null');
      if (before!.default !== after!.default)
        replaceClause(own, ['default'], after!.default && `default ${after!.default}`);
    };
    await rebuild(link, table, edit, new Map(toText ? [[column.toLowerCase(), digits]] : []));
  },

  setPrimaryKey: (link, { table, columns, autoId }) =>
    rebuild(link, table, (text) => {
      text.remove(['primary'], primaryOf(text));
      if (!autoId)
        return void text.constraints.push(
          newClause('primary', link.compile(sql`primary key ${nameList(columns)}`).sql),
        );
      const column = columnIn(text, table, columns[0]!);
      column.type = ' integer';
      column.clauses.push(newClause('primary', 'primary key autoincrement'));
    }),

  dropIndex: (link, table, { name, columns, constraint }) =>
    constraint
      ? rebuild(link, table, (text) => text.remove(['unique'], columns))
      : link.run(sql`drop index ${sql.id(name)}`),

  addForeignKey: (link, step, actions) =>
    rebuild(link, step.table, (text) =>
      text.constraints.push(newClause('foreign', link.compile(foreignKeyClause(step, actions)).sql)),
    ),

  dropForeignKey: (link, table, { columns, parent }) =>
    rebuild(link, table, (text) =>
      text.remove(['foreign', 'references'], columns, (clause) => sameName(clause.parent, parent)),
    ),
};
