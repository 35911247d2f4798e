import { ValidationError } from '../errors/errors.js';
import type { Binding } from '../records/binding.js';
import type { Cells } from '../tables/table.js';
import { Checker } from './checking.js';

/** The cells of a new row, with the defaults. */
export function cellsToInsert(binding: Binding, values: readonly unknown[], place?: number): Cells {
  const checker = new Checker(binding);
  const cells = binding.table.fields.map((field) =>
    checker.newCell(field, values[field.index] === undefined ? field.initial() : values[field.index]),
  );
  if (checker.issues.length === 0) return cells;
  const issues = checker.issues.map(({ field, message }) => ({
    field,
    message: place === undefined ? message : `row ${place + 1}: ${message}`,
  }));
  throw new ValidationError(issues, { model: binding.type.name });
}

/** The cells of the values that are given, and no others. */
export function cellsToUpdate(binding: Binding, values: readonly unknown[]): Cells {
  const checker = new Checker(binding);
  const { version } = binding.table;
  if (version && values[version.index] !== undefined)
    checker.issues.push({
      field: version.name,
      message: 'version is raised by every write, so leave it out',
    });
  const cells = binding.table.fields.map((field) =>
    values[field.index] === undefined ? undefined : checker.cell(field, values[field.index]),
  );
  if (checker.issues.length > 0) throw new ValidationError(checker.issues, { model: binding.type.name });
  return cells;
}
