import { ForeignKeyViolationError, UniqueViolationError } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import type { Table } from '../tables/table.js';

// Every engine words a broken constraint alike. The values stay out of it: they may be secret.

export function namesOf(fields: readonly Field[]): string {
  return fields.map((field) => field.name).join(' and ');
}

export function uniqueViolation(
  table: Table,
  fields: readonly Field[],
  cause?: unknown,
): UniqueViolationError {
  const key = fields.length > 0 ? namesOf(fields) : 'value for a unique key';
  return new UniqueViolationError(
    `${table.model}: another row already has this ${key}. Change it, or update that row instead.${table.deletedAt ? ' That row may be soft-deleted.' : ''}`,
    { model: table.model, field: fields[0]?.name, cause },
  );
}

export function missingParent(
  table: Table,
  fields: readonly Field[],
  cause?: unknown,
): ForeignKeyViolationError {
  return new ForeignKeyViolationError(
    `${table.model}: ${fields.length > 0 ? namesOf(fields) : 'a foreign key'} points at a row that does not exist. Save the parent first.`,
    { model: table.model, field: fields[0]?.name, cause },
  );
}

export function stillReferenced(table: Table, cause?: unknown): ForeignKeyViolationError {
  return new ForeignKeyViolationError(
    `${table.model}: other rows still point at this one. Delete them first, or move and save them, or declare dependents on the association.`,
    { model: table.model, cause },
  );
}
