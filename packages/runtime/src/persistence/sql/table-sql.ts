import { sql } from 'kysely';
import type { Dialect, Sql } from '../../dialects/dialect.js';
import { asBuffer } from '../../fields/binary.js';
import type { Field } from '../../fields/field.js';
import type { Stored } from '../../fields/field-type.js';
import type { ForeignKey, Index, Table } from '../../tables/table.js';
import { encoderOf } from './clauses.js';

export function columnType(dialect: Dialect, field: Field): string {
  return (
    dialect.schema.declaredType?.(field) ??
    field.definition.sqlType ??
    dialect.schema.columnType(field) ??
    field.type.sqlType(field.definition)
  );
}

export function literal(dialect: Dialect, field: Field, stored: Stored): string {
  const value = (encoderOf(dialect, field)?.(stored) as Stored | undefined) ?? stored;
  if (value instanceof Uint8Array) return dialect.schema.bytesLiteral(asBuffer(value).toString('hex'));
  return typeof value === 'string' ? dialect.schema.textLiteral(value) : String(value);
}

/** Defaults are in the table too, for hand-written SQL. MySQL takes those of text columns only in brackets. */
export function columnDefault(dialect: Dialect, field: Field): string | undefined {
  const { defaultSql, defaultTo, type } = field.definition;
  if (defaultSql !== undefined) return `(${defaultSql})`;
  if (field.storedDefault !== undefined) return `(${literal(dialect, field, field.storedDefault)})`;
  return defaultTo === 'now' && type === 'datetime' ? dialect.schema.now(field) : undefined;
}

/** Makes what a column's type and default name, unless it exists. */
export function prerequisitesSql({ schema }: Dialect, field: Field): Sql[] {
  return [schema.createType?.(field), schema.createSequence?.(field)].filter((each) => each !== undefined);
}

export function columnSql(
  dialect: Dialect,
  table: Table,
  field: Field,
  type: string = columnType(dialect, field),
): Sql {
  if (field === table.auto) return sql`${sql.id(field.column)} ${sql.raw(dialect.schema.autoPrimary(type))}`;
  const fallback = columnDefault(dialect, field);
  // MariaDB takes no NOT NULL on a generated column.
  const required = !field.nullable && !field.generated;
  return sql`${sql.id(field.column)} ${sql.raw(`${type}${required ? ' not null' : ''}${fallback ? ` default ${fallback}` : ''}`)}`;
}

function columnList(fields: readonly Field[]): Sql {
  return sql`(${sql.join(fields.map((field) => sql.id(field.column)))})`;
}

function foreignKeySql({ name, fields, parent, references }: ForeignKey): Sql {
  return sql`constraint ${sql.id(name)} foreign key ${columnList(fields)} references ${sql.id(parent.name)} ${columnList(references)}`;
}

export function createTableSql(dialect: Dialect, table: Table, types?: ReadonlyMap<Field, string>): Sql {
  const parts = table.fields.map((field) => columnSql(dialect, table, field, types?.get(field)));
  if (!table.auto && table.primary.length > 0) parts.push(sql`primary key ${columnList(table.primary)}`);
  if (dialect.schema.inlineForeignKeys) parts.push(...table.foreignKeys.map(foreignKeySql));
  return sql`create table ${sql.id(table.name)} (${sql.join(parts)})${sql.raw(dialect.schema.tableOptions)}`;
}

export function createIndexSql(dialect: Dialect, table: string, { name, fields, unique }: Index): Sql {
  const columns = fields.map(
    (field) => sql`${sql.id(field.column)}${sql.raw(unique ? '' : dialect.schema.indexPrefix(field))}`,
  );
  return sql`create ${sql.raw(unique ? 'unique index' : 'index')} ${sql.id(name)} on ${sql.id(table)} (${sql.join(columns)})`;
}

export function addForeignKeySql(table: Table, key: ForeignKey): Sql {
  return sql`alter table ${sql.id(table.name)} add ${foreignKeySql(key)}`;
}
