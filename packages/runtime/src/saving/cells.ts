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
  checkValid(binding, checker, place);
  return cells;
}

/** `place` is the row's, in a list of them. */
function checkValid(binding: Binding, { issues }: Checker, place: number | undefined): void {
  if (issues.length === 0) return;
  const placed = issues.map(({ field, message }) => ({
    field,
    message: place === undefined ? message : `row ${place + 1}: ${message}`,
  }));
  throw new ValidationError(placed, { model: binding.type.name });
}

/** The cells of the values that are given, and no others. */
export function cellsToUpdate(binding: Binding, values: readonly unknown[], place?: number): Cells {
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
  checkValid(binding, checker, place);
  return cells;
}
