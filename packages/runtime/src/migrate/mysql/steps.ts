import { sql } from 'kysely';
import type { Sql } from '../../dialects/dialect.js';
import { QueryError } from '../../errors/errors.js';
import { isGenerated } from '../../fields/sql-type.js';
import { columnDefault, columnType } from '../../persistence/sql/table-sql.js';
import { alterTable, columnDefinition, foreignKeyClause, keyActions, nameList } from '../ddl.js';
import type { CatalogColumn, StepRunner } from '../engine.js';
import type { Link } from '../link.js';
import { brokenBy, type Code, type Departure } from '../references.js';
import { fieldOf } from '../shape.js';
import { isMariadb, mysqlCatalog } from './catalog.js';

// Each step is one statement, or can be run again, so a migrator that is killed has either done it or not.

type Changes = Partial<Pick<CatalogColumn, 'sqlType' | 'nullable' | 'default' | 'auto'>>;

/** MODIFY replaces a column's whole definition, so what the step does not change is said again. */
async function modify(link: Link, column: CatalogColumn, changes: Changes): Promise<Sql> {
  const {
    name,
    sqlType,
    nullable,
    default: fallback,
    auto,
    generated,
    collation,
    comment,
    onUpdate,
    invisible,
  } = { ...column, ...changes };
  const collated = collation && /char|text|^enum|^set/i.test(sqlType) && !/collate/i.test(sqlType);
  const parts = [
    sqlType,
    collated && `collate ${collation}`,
    !isGenerated(sqlType) && (generated ?? (nullable ? 'null' : 'not null')),
    fallback !== undefined && `default ${fallback}`,
    onUpdate && `on update ${onUpdate}`,
    auto && 'auto_increment',
    invisible && 'invisible',
    comment && `comment ${await commentLiteral(link, comment)}`,
  ];
  return sql`modify ${sql.id(name)} ${sql.raw(parts.filter(Boolean).join(' '))}`;
}

/** A comment takes no hex, so its backslashes are spelt as this session reads them. */
async function commentLiteral(link: Link, text: string): Promise<string> {
  const plain = (await link.value<string>(sql`select @@sql_mode`))!.includes('NO_BACKSLASH_ESCAPES');
  return `'${text.replace(plain ? /'/g : /['\\]/g, '$&$&')}'`;
}

/** MySQL has no checks that are a column's own, and lists the others in another way. */
async function checksOf(link: Link, table: string, level: 'Column' | 'Table'): Promise<string[]> {
  if (!(await isMariadb(link))) return [];
  const rows = await link.rows<{ clause: string }>(
    sql`select check_clause as clause from information_schema.check_constraints where constraint_schema = database() and table_name = ${table} and level = ${level}`,
  );
  return rows.map(({ clause }) => clause);
}

/** MODIFY would drop a column's own CHECK. It keeps its first name through a rename, so it is found in the table's text. */
async function ownCheck(link: Link, table: string, { name, sqlType }: CatalogColumn): Promise<Sql> {
  const clauses = sqlType === 'json' ? [] : await checksOf(link, table, 'Column');
  if (clauses.length === 0) return sql``;
  const [shown] = await link.rows<{ 'Create Table': string }>(sql`show create table ${sql.id(table)}`);
  const line = shown!['Create Table']
    .split('\n')
    .find((each) => each.startsWith(`  ${link.compile(sql.id(name)).sql} `));
  const clause = clauses.find((each) => line?.includes(` CHECK (${each})`));
  return clause ? sql` check (${sql.raw(clause)})` : sql``;
}

/** Between an enum and a number, the server converts a label's position, and not its text. */
function convertsByPosition(...types: [string, string]): boolean {
  return [/^(?:enum|set)\(/i, /^\w*int/i].every((pattern) => types.some((type) => pattern.test(type)));
}

/** The server keeps a view with every name in full, or behind its table's alias. */
function viewUses(definition: string, home: string, { table, column }: Departure): boolean {
  const [, ...tails] = definition.toLowerCase().split(`\`${home}\`.\`${table}\``.toLowerCase());
  if (column === undefined) return tails.length > 0;
  const own = `.\`${column.toLowerCase()}\``;
  const aliases = tails.flatMap((tail) => /^ (`[^`]+`)/.exec(tail)?.[1] ?? []);
  return (
    tails.some((tail) => tail.startsWith(own)) ||
    aliases.some((alias) => definition.toLowerCase().includes(alias + own))
  );
}

/** The server drops a check or a unique index with its only column, and refuses in unclear words when it has others. */
async function sharedRules(link: Link, table: string, column: string): Promise<string[]> {
  const own = column.toLowerCase();
  const checks = (await checksOf(link, table, 'Table')).filter((clause) => {
    const names = new Set(clause.toLowerCase().match(/`(?:[^`]|``)+`/g));
    return names.has(`\`${own}\``) && names.size > 1;
  });
  const indexes = ((await mysqlCatalog(link, table))[0]?.indexes ?? []).filter(
    ({ unique, columns }) =>
      unique && columns.length > 1 && columns.some((name) => name.toLowerCase() === own),
  );
  return [
    ...checks.map((clause) => `the table's check (${clause})`),
    ...indexes.map(({ name }) => `the index ${name}`),
  ];
}

export const mysqlSteps: StepRunner = {
  triggers: (link) =>
    link.rows<Code>(
      sql`select concat('the trigger ', trigger_name) as name, action_statement as body, event_object_table as owner from information_schema.triggers where event_object_schema = database()`,
    ),

  async usersOf(link, departure) {
    const { table, column, renamed } = departure;
    const views = await link.rows<{ name: string; body: string; home: string }>(
      sql`select concat('the view ', table_name) as name, view_definition as body, table_schema as home from information_schema.views where table_schema = database()`,
    );
    return [
      ...brokenBy(await this.triggers(link), departure),
      ...views.filter(({ body, home }) => viewUses(body, home, departure)).map(({ name }) => name),
      ...(column === undefined || renamed ? [] : await sharedRules(link, table, column)),
    ];
  },

  rulesOf: (_link, _table, key) => Promise.resolve(keyActions(key)),

  async addColumn(link, { table, column, as }) {
    const required =
      !as.nullable &&
      columnDefault(link.dialect, fieldOf(table, column, as)) === undefined &&
      !isGenerated(as.sqlType);
    // MySQL would fill the rows with '' or 0 and say nothing.
    if (required && !link.dry && (await link.value(sql`select 1 from ${sql.id(table)} limit 1`))) {
      throw new QueryError(
        `${table} has rows, and the required column ${column} has no default for them. Give it one, or add it as nullable and fill it first.`,
      );
    }
    await link.run(alterTable(table, sql`add column ${columnDefinition(link, table, column, as)}`));
  },

  async alterColumn(link, { table, column, from, to }) {
    const { dialect } = link;
    const [before, after] = [fieldOf(table, column, from), fieldOf(table, column, to)];
    const present = (await mysqlCatalog(link, table))[0]?.columns.find(
      ({ name }) => name.toLowerCase() === column.toLowerCase(),
    );
    const [type, fallback] = [columnType(dialect, after), columnDefault(dialect, after)];
    const retyped = columnType(dialect, before) !== type;
    if (!retyped && from.nullable === to.nullable && columnDefault(dialect, before) === fallback) return;
    // An enum's binary collation is Storm's own, and goes when it stops being one.
    const collation =
      from.type === 'enum' && from.sqlType === undefined && retyped ? undefined : present?.collation;
    const base = { name: column, auto: false, generated: undefined, ...present, collation } as CatalogColumn;
    // The catalogue cannot spell every literal, so only a default that the step does not know is taken from it.
    const kept =
      fallback === columnDefault(dialect, before) && to.default === undefined && !retyped && present;
    const sqlType = retyped || !present || present.values ? type : present.sqlType;
    if (present && convertsByPosition(present.sqlType, sqlType))
      await link.run(
        alterTable(table, await modify(link, base, { sqlType: 'varchar(255)', default: undefined })),
      );
    await link.run(
      alterTable(
        table,
        sql`${await modify(link, base, {
          sqlType,
          nullable: to.nullable ?? false,
          default: kept ? present.default : fallback,
        })}${present ? await ownCheck(link, table, present) : sql``}`,
      ),
    );
  },

  async setPrimaryKey(link, { table, columns, autoId = false }) {
    const [present] = await mysqlCatalog(link, table);
    const renumbered = (present?.columns ?? []).filter(
      ({ name, auto }) => auto !== (autoId && name === columns[0]),
    );
    const changes: Sql[] = [];
    for (const column of renumbered) changes.push(await modify(link, column, { auto: !column.auto }));
    changes.push(sql`drop primary key`, sql`add primary key ${nameList(columns)}`);
    await link.run(alterTable(table, sql.join(changes)));
  },

  dropIndex: (link, table, { name }) => link.run(alterTable(table, sql`drop index ${sql.id(name)}`)),
  addForeignKey: (link, step, actions) =>
    link.run(alterTable(step.table, sql`add ${foreignKeyClause(step, actions)}`)),
  dropForeignKey: (link, table, { name }) =>
    link.run(alterTable(table, sql`drop foreign key ${sql.id(name)}`)),
};
