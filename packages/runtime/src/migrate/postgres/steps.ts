import { sql } from 'kysely';
import type { Sql } from '../../dialects/dialect.js';
import { QueryError } from '../../errors/errors.js';
import { fieldTypes } from '../../fields/index.js';
import { columnDefault, columnType } from '../../persistence/sql/table-sql.js';
import { alterTable, columnDefinition, foreignKeyClause, nameList } from '../ddl.js';
import type { StepRunner } from '../engine.js';
import type { Link } from '../link.js';
import { brokenBy, type Code } from '../references.js';
import { fieldOf } from '../shape.js';
import { postgresCatalog } from './catalog.js';
import { aroundViews } from './views.js';
import { bareType } from '../../fields/sql-type.js';

/** The name of the column's domain, and of its serial's or identity's sequence. */
async function originsOf(
  link: Link,
  table: string,
  column: string,
): Promise<{ domain?: string | null; sequence?: string | null }> {
  const [found] = await link.rows<{ domain: string | null; sequence: string | null }>(sql`
    select (select typname::text from pg_type where oid = a.atttypid and typtype = 'd') as domain,
      pg_get_serial_sequence(a.attrelid::regclass::text, a.attname) as sequence
    from pg_attribute a where a.attrelid = to_regclass(quote_ident(${table})) and a.attname = ${column}`);
  return found ?? {};
}

const isZoned = (type: string): boolean => /timestamptz|with time zone/i.test(type);

/** The constraints and indexes that are about other columns too, which the server would drop with this one. */
async function sharedRules(link: Link, table: string, column: string): Promise<string[]> {
  const rules = await link.rows<{ name: string }>(sql`
    with target as (select attrelid as owner, attnum from pg_attribute where attrelid = to_regclass(quote_ident(${table})) and attname = ${column})
    select 'the constraint ' || conname as name from pg_constraint, target
    where conrelid = owner and attnum = any(conkey) and cardinality(conkey) > 1 and contype <> 'p'
    union all select 'the index ' || indexrelid::regclass from pg_index join pg_depend on objid = indexrelid and refobjid = indrelid, target
    where indrelid = owner and refobjsubid = attnum and exists (select from pg_depend d where d.objid = indexrelid and d.refobjid = owner and d.refobjsubid not in (0, attnum))`);
  return [...new Set(rules.map(({ name }) => name))];
}

export const postgresSteps: StepRunner = {
  // A trigger's arguments may be columns of its row, as those of tsvector_update_trigger are.
  triggers: (link) =>
    link.rows<Code>(sql`
      select 'the trigger ' || t.tgname as name, c.relname as owner, p.prosrc || ' new.' || replace(encode(t.tgargs, 'escape'), chr(92) || '000', ' new.') as body
      from pg_trigger t join pg_class c on c.oid = t.tgrelid join pg_proc p on p.oid = t.tgfoid where not t.tgisinternal and pg_table_is_visible(c.oid)`),

  // The server carries a rename into views, and refuses a drop beneath one.
  async usersOf(link, departure) {
    const { table, column, renamed } = departure;
    return [
      ...brokenBy(await this.triggers(link), departure),
      ...(column === undefined || renamed ? [] : await sharedRules(link, table, column)),
    ];
  },

  async rulesOf(link, table, { name }) {
    const definition = await link.value<string>(
      sql`select pg_get_constraintdef(oid) from pg_constraint where conrelid = to_regclass(quote_ident(${table})) and conname = ${name}`,
    );
    // What follows the second list of columns.
    return definition!.replace(/^(?:(?:"[^"]*"|[^")])*\)){2}/, '');
  },

  addColumn: (link, { table, column, as }) =>
    link.run(alterTable(table, sql`add column ${columnDefinition(link, table, column, as)}`)),

  async alterColumn(link, { table, column, from, to }) {
    const { dialect } = link;
    const [before, after] = [fieldOf(table, column, from), fieldOf(table, column, to)];
    const alter = (change: Sql): Promise<void> =>
      link.run(alterTable(table, sql`alter column ${sql.id(column)} ${change}`));
    const [oldType, newType] = [columnType(dialect, before), columnType(dialect, after)];
    const retyped = oldType !== newType;
    const type = bareType(newType);
    if (oldType.slice(bareType(oldType).length) !== newType.slice(type.length))
      throw new QueryError(
        `PostgreSQL cannot change what generates ${table}.${column}. Drop the field in one migration, and add it again in the next.`,
      );
    const [oldDefault, newDefault] = [columnDefault(dialect, before), columnDefault(dialect, after)];

    if (to.values && dialect.schema.createType?.(after) && !retyped) {
      const added = to.values.filter((value) => !from.values?.includes(value));
      for (const value of added)
        await link.run(
          sql.raw(`alter type ${type} add value if not exists ${dialect.schema.textLiteral(value)}`),
        );
    }
    if (oldDefault !== undefined && (retyped || newDefault === undefined)) await alter(sql`drop default`);
    if (retyped) {
      const { domain, sequence } = await originsOf(link, table, column);
      if (domain)
        throw new QueryError(
          `${table}.${column} is of the domain ${domain}, whose rules a new type would drop. Change its type in a data step before this one.`,
        );
      // Between kinds of text there is no cast, which would cut a long value short where an assignment refuses it.
      // A float goes through text, so that 19.99 in four bytes is 19.99 in eight.
      const plain =
        after.generated ||
        (fieldTypes[to.type].family === 'text'
          ? !dialect.schema.createType?.(after)
          : from.type === to.type && !dialect.behaviour.narrowFloats!.test(oldType));
      // A cast would read a timestamp with no zone in the server's, where Storm reads it in UTC.
      const rezoned =
        from.type === 'datetime' && to.type === 'datetime' && isZoned(type) !== isZoned(oldType);
      const using = plain
        ? rezoned
          ? sql` using ${sql.id(column)} at time zone 'UTC'`
          : sql``
        : sql` using ${sql.id(column)}::${sql.raw(from.type === 'boolean' ? 'int' : to.type === 'integer' || to.type === 'bigint' ? 'text::numeric' : 'text')}::${sql.raw(type)}`;
      await aroundViews(link, table, column, () => alter(sql`type ${sql.raw(type)}${using}`));
      if (sequence && /^(?:big|small)?int/i.test(type))
        await link.run(sql.raw(`alter sequence ${sequence} as ${type}`));
    }
    if (newDefault !== undefined && (retyped || newDefault !== oldDefault))
      await alter(sql`set default ${sql.raw(newDefault)}`);
    if (from.nullable !== to.nullable) await alter(to.nullable ? sql`drop not null` : sql`set not null`);
  },

  async setPrimaryKey(link, { table, columns, autoId }) {
    const [present] = await postgresCatalog(link, table);
    const name = await link.value<string>(
      sql`select conname from pg_constraint k join pg_class c on c.oid = k.conrelid where contype = 'p' and c.relname = ${table} and pg_table_is_visible(c.oid)`,
    );
    await link.run(alterTable(table, sql`drop constraint ${sql.id(name ?? `${table}_pkey`)}`));
    for (const old of present?.columns.filter((each) => each.auto && present.primary.includes(each.name)) ??
      []) {
      await link.run(
        alterTable(
          table,
          sql`alter column ${sql.id(old.name)} drop ${sql.raw(old.default === undefined ? 'identity' : 'default')}`,
        ),
      );
    }
    await link.run(alterTable(table, sql`add primary key ${nameList(columns)}`));
    if (!autoId) return;
    const [column, literal] = [
      columns[0]!,
      (text: string): Sql => sql.raw(link.dialect.schema.textLiteral(text)),
    ];
    await link.run(
      alterTable(table, sql`alter column ${sql.id(column)} add generated by default as identity`),
    );
    await link.run(
      sql`select setval(pg_get_serial_sequence(quote_ident(${literal(table)}), ${literal(column)}), max(${sql.id(column)})) from ${sql.id(table)} where ${sql.id(column)} > 0`,
    );
  },

  dropIndex: (link, table, { name, constraint }) =>
    link.run(
      constraint ? alterTable(table, sql`drop constraint ${sql.id(name)}`) : sql`drop index ${sql.id(name)}`,
    ),
  addForeignKey: (link, step, actions) =>
    link.run(alterTable(step.table, sql`add ${foreignKeyClause(step, actions)}`)),
  dropForeignKey: (link, table, { name }) =>
    link.run(alterTable(table, sql`drop constraint ${sql.id(name)}`)),
};
