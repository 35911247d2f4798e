import type { Dialect, DriverError, Fault } from '../../dialects/dialect.js';
import {
  ConnectionError,
  ForeignKeyViolationError,
  messageOf,
  QueryError,
  StormError,
  TransactionError,
  UniqueViolationError,
  UnsupportedError,
  ValidationError,
} from '../../errors/errors.js';
import type { Field } from '../../fields/field.js';
import type { Table } from '../../tables/table.js';
import { missingParent, stillReferenced, uniqueViolation } from '../violations.js';
import type { Statement } from './driver.js';
import { causeToShow } from './redaction.js';

const MISSING_TABLE = /no such table|relation .* does not exist|Table .* doesn't exist/;

/** A driver's error as one of Storm's, which is of the same class on every engine. */
export function translateError(
  error: unknown,
  dialect: Dialect,
  label: string,
  statement: Statement,
  parameters: readonly unknown[],
): Error {
  if (error instanceof StormError) return error;
  const { table } = statement;
  const fault = dialect.classify(error as DriverError);
  const cause = causeToShow(dialect, statement, parameters, error);
  const fields = table ? fieldsOf(table, fault) : [];
  const details = { model: table?.model, field: fields[0]?.name, cause };
  const said = `${table ? `${table.model}: ` : ''}${messageOf(cause).replace(/\.?$/, '.')}${fault.cure ? ` ${fault.cure}` : ''}`;

  switch (fault.kind) {
    case 'unique':
      return table ? uniqueViolation(table, fields, cause) : new UniqueViolationError(said, details);
    case 'foreignKey':
      return table
        ? foreignKeyError(table, statement, fields, cause)
        : new ForeignKeyViolationError(said, details);
    case 'invalid':
      return statement.action === 'insert' || statement.action === 'update'
        ? new ValidationError([{ field: details.field, message: messageOf(cause) }], details)
        : new QueryError(said, details);
    case 'conflict':
      return new TransactionError(`${said} Run the work again, as transaction(work, { retries: 3 }) does.`, {
        ...details,
        retryable: true,
      });
    case 'connection':
      return new ConnectionError(`The connection to ${label} failed. ${said}`, details);
    case 'unsupported':
      return new UnsupportedError(said, details);
    case 'query':
      return new QueryError(
        table && MISSING_TABLE.test(said)
          ? `${said} Create it with database.createTables(models), or with a migration.`
          : said,
        details,
      );
  }
}

function fieldsOf(table: Table, { constraint, columns = [] }: Fault): readonly Field[] {
  if (constraint === 'PRIMARY') return table.primary;
  const named = [...table.indexes, ...table.foreignKeys].find(({ name }) => name === constraint);
  // MySQL names an index after its first column unless told otherwise.
  return (
    named?.fields ??
    [...columns, constraint].flatMap((name) => table.fields.filter((field) => field.column === name))
  );
}

function foreignKeyError(
  table: Table,
  { action, written = [] }: Statement,
  named: readonly Field[],
  cause: unknown,
): Error {
  // SQLite does not say which key it was, but the statement may have written only one.
  const suspects = table.foreignKeys.filter((key) => key.fields.some((field) => written.includes(field)));
  if (action === 'delete' || (action === 'update' && suspects.length === 0))
    return stillReferenced(table, cause);
  return missingParent(
    table,
    named.length === 0 && suspects.length === 1 ? suspects[0]!.fields : named,
    cause,
  );
}
