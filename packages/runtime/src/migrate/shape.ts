import type { Kysely } from 'kysely';
import { Field } from '../fields/field.js';
import type { FieldDefinition, FieldTypeName, Json } from '../fields/field-type.js';
import { defined } from '../language/defined.js';
import { Table } from '../tables/table.js';

/** The version of migration files, snapshots and the migration table that this release writes. */
export const FORMAT = 1;

/** A column, in the words of schema files. */
export interface Column {
  readonly type: FieldTypeName;
  readonly nullable?: boolean;
  readonly default?: Json;
  readonly defaultTo?: 'now';
  readonly defaultSql?: string;
  readonly maxLength?: number;
  readonly precision?: number;
  readonly scale?: number;
  readonly values?: readonly string[];
  readonly sqlType?: string;
  readonly storedAs?: string;
}

export interface IndexShape {
  readonly name: string;
  readonly columns: readonly string[];
  readonly unique?: boolean;
}

export interface ForeignKeyShape {
  readonly name: string;
  readonly columns: readonly string[];
  readonly parent: string;
  readonly references: readonly string[];
}

export interface TableShape {
  readonly columns: Readonly<Record<string, Column>>;
  readonly primary: readonly string[];
  readonly autoId?: boolean;
  readonly indexes: readonly IndexShape[];
  readonly foreignKeys: readonly ForeignKeyShape[];
}

/** The tables that migrations manage, by name. */
export type Shape = ReadonlyMap<string, TableShape>;

/** One change to a table, the same for every engine. Names are those of tables and columns, not of models and fields. */
export type SchemaStep = { readonly table: string } & (
  | ({ readonly do: 'createTable' } & Pick<TableShape, 'columns' | 'primary' | 'autoId'>)
  | { readonly do: 'dropTable' }
  | { readonly do: 'renameTable'; readonly to: string }
  | { readonly do: 'addColumn'; readonly column: string; readonly as: Column }
  | { readonly do: 'dropColumn'; readonly column: string; readonly was?: Column }
  | { readonly do: 'renameColumn'; readonly column: string; readonly to: string }
  | { readonly do: 'alterColumn'; readonly column: string; readonly from: Column; readonly to: Column }
  /** Gives a value to the rows in which the column is null. */
  | { readonly do: 'fillColumn'; readonly column: string; readonly as: Column; readonly value: Json }
  | { readonly do: 'setPrimaryKey'; readonly columns: readonly string[]; readonly autoId?: boolean }
  /** With `only`, other engines skip it. */
  | ({ readonly do: 'addIndex' | 'dropIndex'; readonly only?: 'mysql' } & IndexShape)
  | ({ readonly do: 'addForeignKey' | 'dropForeignKey' } & ForeignKeyShape)
);

export type StepOf<Verb extends SchemaStep['do']> = SchemaStep & { readonly do: Verb };

/** Changes rows, on the migration's own connection. Models are of no use here: they follow today's schema. */
export type DataStep = (db: Kysely<Record<string, Record<string, unknown>>>) => unknown;

/** One step of a migration. */
export type Step = SchemaStep | DataStep;

/** The default export of a migration file. */
export interface Migration {
  readonly format: number;
  /** The migration before this one. Two that follow the same one come from two branches. */
  readonly follows: string | null;
  readonly up: readonly Step[];
  readonly down: readonly Step[];
}

/** Types a migration file. */
export function defineMigration(migration: Migration): Migration {
  return migration;
}

export function fieldOf(table: string, name: string, column: Column): Field {
  return new Field(table, name, 0, column);
}

export function tableOf(
  name: string,
  { columns, primary, autoId = false }: Pick<TableShape, 'columns' | 'primary' | 'autoId'>,
): Table {
  return new Table({ name, table: name, primary, autoId, fields: columns }, () => undefined as never);
}

/** What of a field is in the database. Rules such as `min` and `pattern` are not. */
export function columnOf({
  type,
  nullable,
  default: fallback,
  defaultTo,
  defaultSql,
  maxLength,
  precision,
  scale,
  values,
  sqlType,
  storedAs,
}: FieldDefinition): Column {
  const now = defaultTo === 'now' && type === 'datetime' ? defaultTo : undefined;
  return defined({
    type,
    values,
    maxLength: type === 'text' ? undefined : maxLength,
    precision,
    scale,
    nullable,
    default: fallback,
    defaultTo: now,
    defaultSql,
    sqlType,
    storedAs,
  });
}

export function shapeOfTable(table: Table): TableShape {
  const columnsOf = (fields: readonly Field[]): string[] => fields.map((field) => field.column);
  return {
    columns: Object.fromEntries(table.fields.map((field) => [field.column, columnOf(field.definition)])),
    primary: columnsOf(table.primary),
    ...(table.auto && { autoId: true }),
    indexes: table.indexes.map(({ name, fields, unique }) => ({
      name,
      columns: columnsOf(fields),
      ...(unique && { unique }),
    })),
    foreignKeys: table.foreignKeys.map(({ name, fields, parent, references }) => ({
      name,
      columns: columnsOf(fields),
      parent: parent.name,
      references: columnsOf(references),
    })),
  };
}

export function sameList(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((name, n) => name === b[n]);
}

export function describeStep(step: Step): string {
  if (typeof step === 'function') return 'a data step';
  const verb = step.do.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  if ('column' in step) return `${verb} ${step.table}.${step.column}`;
  return step.do.endsWith('Table') || !('columns' in step)
    ? `${verb} ${step.table}`
    : `${verb} ${step.table} (${(step.columns as string[]).join(', ')})`;
}
