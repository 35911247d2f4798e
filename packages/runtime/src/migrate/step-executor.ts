import { sql } from 'kysely';
import { QueryError } from '../errors/errors.js';
import { quote } from '../errors/wording.js';
import { Problem } from '../fields/field-type.js';
import { createIndexSql, createTableSql, literal, prerequisitesSql } from '../persistence/sql/table-sql.js';
import { alterTable, renameColumnClause } from './ddl.js';
import type { CatalogForeignKey, CatalogIndex, CatalogTable } from './engine.js';
import { engineOf } from './engines.js';
import type { Link } from './link.js';
import { checkRowsFit } from './misfits.js';
import { insertingByPlace, type Departure } from './references.js';
import {
  fieldOf,
  sameList,
  tableOf,
  type Column,
  type ForeignKeyShape,
  type IndexShape,
  type SchemaStep,
  type Step,
  type StepOf,
} from './shape.js';

type Lifted = readonly [rules: string, name?: string];

/** Runs the steps of one migration. An adopted database has its own names for constraints, so they are found by their columns. */
export class StepExecutor {
  readonly #link: Link;
  /** A key that is dropped only to let its column change gets its rules and its own name back. */
  readonly #lifted: Map<string, Lifted>;
  readonly #remember: (() => Promise<void> | undefined) | undefined;
  /** For a dry run, in which the database does not have what the earlier steps made. */
  readonly #columns = new Map<string, Column>();
  /** Whether the last step added a foreign key. */
  #amongKeys = false;

  /** `keyActions` are those of a run that stopped. `remember` stores them, before a key is dropped. */
  constructor(link: Link, keyActions?: string | null, remember?: () => Promise<void> | undefined) {
    this.#link = link;
    const stored = JSON.parse(keyActions ?? '[]') as [string, ...Lifted][];
    this.#lifted = new Map(stored.map(([key, ...lifted]) => [key, lifted]));
    this.#remember = remember;
  }

  get keyActions(): string | null {
    return this.#lifted.size > 0 ? JSON.stringify([...this.#lifted].map((each) => each.flat())) : null;
  }

  /** Runs the step at this place. */
  async run(steps: readonly Step[], place: number): Promise<void> {
    const link = this.#link;
    const step = steps[place] as Step;
    if (isNewKey(step) && !this.#amongKeys) await this.#beforeKeys(steps.slice(place));
    this.#amongKeys = isNewKey(step);
    if (typeof step !== 'function') return this.#skips(step) ? undefined : this.#change(step);
    if (link.record) link.record('-- A data step runs here.');
    else await step(link.kysely());
  }

  /** For the step at which a migrator was killed, on an engine that cannot roll it back. */
  async isDone(step: Step): Promise<boolean> {
    if (typeof step === 'function') return false;
    const table = await this.#table(step.table);
    const has = (column: string): boolean => table?.columns.some(({ name }) => name === column) ?? false;
    switch (step.do) {
      case 'createTable':
        return table !== undefined;
      case 'dropTable':
      case 'renameTable':
        return table === undefined;
      case 'addColumn':
        return has(step.column);
      case 'dropColumn':
      case 'renameColumn':
        return !has(step.column);
      case 'addIndex':
        return table?.indexes.some(({ name }) => name === step.name) ?? false;
      case 'dropIndex':
        return findIndex(table, step) === undefined;
      case 'addForeignKey':
      case 'dropForeignKey':
        return (findKey(table, step) === undefined) === (step.do === 'dropForeignKey');
      default:
        return false;
    }
  }

  async #beforeKeys(rest: readonly Step[]): Promise<void> {
    const end = rest.findIndex((step) => !isNewKey(step));
    const keys = rest.slice(0, end < 0 ? undefined : end).filter(isNewKey);
    await engineOf(this.#link).steps.beforeForeignKeys?.(this.#link, keys, (table, column) =>
      this.#columns.get(JSON.stringify([table, column])),
    );
  }

  #skips(step: SchemaStep): boolean {
    return 'only' in step && step.only !== this.#link.dialect.name;
  }

  async #change(step: SchemaStep): Promise<void> {
    const link = this.#link;
    const { dialect } = link;
    const { steps } = engineOf(link);
    const { table } = step;
    switch (step.do) {
      case 'createTable':
        await this.#introduce(table, step.columns);
        return link.run(createTableSql(dialect, tableOf(table, step)));
      case 'dropTable':
        await this.#checkUnused({ table, column: undefined, renamed: false });
        return link.run(sql`drop table ${sql.id(table)}`);
      case 'renameTable':
        await this.#checkUnused({ table, column: undefined, renamed: true });
        return link.run(alterTable(table, sql`rename to ${sql.id(step.to)}`));
      case 'addColumn':
        if (!engineOf(link).traits.fillsShortInserts) await this.#checkNamed(table);
        await this.#introduce(table, { [step.column]: step.as });
        return steps.addColumn(link, step);
      case 'dropColumn':
        await this.#checkUnused({ table, column: step.column, renamed: false });
        await this.#checkNamed(table);
        return link.run(alterTable(table, sql`drop column ${sql.id(step.column)}`));
      case 'renameColumn':
        await this.#checkUnused({ table, column: step.column, renamed: true });
        return steps.renameColumn?.(link, step) ?? link.run(alterTable(table, renameColumnClause(step)));
      case 'alterColumn':
        if (!link.dry) await checkRowsFit(link, step);
        await this.#introduce(table, { [step.column]: step.to });
        return steps.alterColumn(link, step);
      case 'fillColumn': {
        const field = fieldOf(table, step.column, step.as);
        const value = field.check(field.parse(step.value));
        if (value instanceof Problem || value === null)
          throw new QueryError(`The value for ${table}.${step.column} ${value?.message ?? 'is null'}.`);
        return link.run(
          sql`update ${sql.id(table)} set ${sql.id(step.column)} = ${sql.raw(literal(dialect, field, value))} where ${sql.id(step.column)} is null`,
        );
      }
      case 'setPrimaryKey':
        return steps.setPrimaryKey(link, step);
      case 'addIndex':
        return this.#addIndex(table, step);
      case 'dropIndex': {
        const found = findIndex(await this.#table(table), step);
        // An adopted table may have served the schema's index with a wider one, which stays.
        return found || link.dry
          ? steps.dropIndex(link, table, found ?? { ...step, constraint: false })
          : undefined;
      }
      case 'addForeignKey': {
        const [rules = '', name] = this.#lifted.get(step.name) ?? [];
        return steps.addForeignKey(link, { ...step, name: name || step.name }, rules);
      }
      case 'dropForeignKey': {
        const found = findKey(await this.#table(table), step);
        if (found) this.#lifted.set(step.name, [await steps.rulesOf(link, table, found), found.name]);
        await this.#remember?.();
        return found || link.dry ? steps.dropForeignKey(link, table, found ?? step) : undefined;
      }
      default:
        throw new QueryError(
          `There is no step ${quote(String((step as SchemaStep).do))}. Was this migration written for a later Storm?`,
        );
    }
  }

  async #checkUnused(departure: Departure): Promise<void> {
    const [link, { table, column }] = [this.#link, departure];
    const users = link.dry ? [] : await engineOf(link).steps.usersOf(link, departure);
    if (users.length === 0) return;
    throw new QueryError(
      `${table}${column ? `.${column}` : ''} is used by ${users.join(' and ')}, which would break. Drop that in a data step before this one, and make it again after.`,
    );
  }

  async #checkNamed(table: string): Promise<void> {
    const link = this.#link;
    const users = link.dry ? [] : insertingByPlace(await engineOf(link).steps.triggers(link), table);
    if (users.length === 0) return;
    throw new QueryError(
      `${table} gets rows with no list of columns from ${users.join(' and ')}, which would break. Give that INSERT its columns in a data step before this one.`,
    );
  }

  async #introduce(table: string, columns: Readonly<Record<string, Column>>): Promise<void> {
    for (const [name, column] of Object.entries(columns)) {
      this.#columns.set(JSON.stringify([table, name]), column);
      for (const statement of prerequisitesSql(this.#link.dialect, fieldOf(table, name, column)))
        await this.#link.run(statement);
    }
  }

  async #addIndex(table: string, { name, columns, unique = false }: IndexShape): Promise<void> {
    const link = this.#link;
    const present = await this.#table(table);
    const fields = columns.map((column) => {
      const sqlType = present?.columns.find((each) => each.name === column)?.sqlType ?? '';
      return fieldOf(
        table,
        column,
        this.#columns.get(JSON.stringify([table, column])) ?? { type: 'string', sqlType },
      );
    });
    await link.run(createIndexSql(link.dialect, table, { name, fields, unique }));
  }

  async #table(name: string): Promise<CatalogTable | undefined> {
    return (await engineOf(this.#link).catalog(this.#link, name))[0];
  }
}

function isNewKey(step: Step): step is StepOf<'addForeignKey'> {
  return typeof step !== 'function' && step.do === 'addForeignKey';
}

function findIndex(
  table: CatalogTable | undefined,
  { name, columns, unique = false }: IndexShape,
): CatalogIndex | undefined {
  const alike = table?.indexes.filter(
    (index) => index.plain && index.unique === unique && sameList(index.columns, columns),
  );
  return alike?.find((index) => index.name === name) ?? alike?.[0];
}

function findKey(
  table: CatalogTable | undefined,
  { columns, parent }: ForeignKeyShape,
): CatalogForeignKey | undefined {
  return table?.foreignKeys.find((key) => key.parent === parent && sameList(key.columns, columns));
}
