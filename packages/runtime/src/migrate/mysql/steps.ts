import { sql } from 'kysely';
import type { Sql } from '../../dialects/dialect.js';
import { columnDefault, columnType } from '../../persistence/sql/table-sql.js';
import { alterTable, foreignKeyClause, keyActions, nameList } from '../ddl.js';
import type { CatalogColumn, StepRunner } from '../engine.js';
import type { Link } from '../link.js';
import { brokenBy, type Code, type Departure } from '../references.js';
import { fieldOf } from '../shape.js';
import { mysqlCatalog } from './catalog.js';
import { ownCheck, tableChecks } from './checks.js';
import { addColumn, checkValuesKnown, renameColumn } from './columns.js';
import { matchKeyCollations } from './key-collations.js';
import { modify } from './modify.js';

// Each step is one statement, or can be run again, so a migrator that is killed has either done it or not.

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
  const checks = (await tableChecks(link, table)).filter(({ clause }) => {
    const names = new Set(clause.toLowerCase().match(/`(?:[^`]|``)+`/g));
    return names.has(`\`${own}\``) && names.size > 1;
  });
  const indexes = ((await mysqlCatalog(link, table))[0]?.indexes ?? []).filter(
    ({ unique, columns }) =>
      unique && columns.length > 1 && columns.some((name) => name.toLowerCase() === own),
  );
  return [
    ...checks.map(({ clause }) => `the table's check (${clause})`),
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

  addColumn,
  renameColumn,
  beforeForeignKeys: matchKeyCollations,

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
    if (present && !link.dry) await checkValuesKnown(link, table, present, sqlType);
    if (present && convertsByPosition(present.sqlType, sqlType))
      await link.run(alterTable(table, modify(base, { sqlType: 'varchar(255)', default: undefined })));
    await link.run(
      alterTable(
        table,
        sql`${modify(base, {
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
    for (const column of renumbered) changes.push(modify(column, { auto: !column.auto }));
    changes.push(sql`drop primary key`, sql`add primary key ${nameList(columns)}`);
    await link.run(alterTable(table, sql.join(changes)));
  },

  dropIndex: (link, table, { name }) => link.run(alterTable(table, sql`drop index ${sql.id(name)}`)),
  addForeignKey: (link, step, actions) =>
    link.run(alterTable(step.table, sql`add ${foreignKeyClause(step, actions)}`)),
  dropForeignKey: (link, table, { name }) =>
    link.run(alterTable(table, sql`drop foreign key ${sql.id(name)}`)),
};
