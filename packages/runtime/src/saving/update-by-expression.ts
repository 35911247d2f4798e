import { associationsOf } from '../associations/registry.js';
import { atomically } from '../context/atomically.js';
import { currentContext } from '../context/context.js';
import { UnsupportedError, ValidationError } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import type { Stored } from '../fields/field-type.js';
import { WHOLE_NUMBER } from '../fields/integer.js';
import { valueOf } from '../query/derived-field.js';
import { compileAssignment } from '../query/expressions/compile.js';
import type { Expr } from '../query/expressions/expr.js';
import { refuse } from '../query/field-tests.js';
import type { Query } from '../query/query.js';
import type { Binding } from '../records/binding.js';
import type { Cells } from '../tables/table.js';
import { Checker } from './checking.js';
import { withUpdatedAt } from './managed.js';
import { checkCount } from './missed-rows.js';
import { statementsToUpdate } from './statements.js';

/** A field, and the expression that gives it its new value. */
export type Assignment = readonly [target: Field, value: Field];

export function assignmentOf({ type, table }: Binding, target: Field, value: Expr): Assignment {
  if (table.primary.includes(target) || target === table.version || target.definition.readOnly)
    refuse(target, 'an expr cannot set the primary key, the version or a read-only field. Leave it out.');
  return [target, compileAssignment(associationsOf(type), target, value)];
}

/** The result of an expression, as a program would give it to the field. */
function givenTo(target: Field, source: Field, result: Stored | null): unknown {
  if (result === null || target.type.family !== 'number') return valueOf(source, result);
  if (target.definition.type === 'float') return Number(result);
  const digits = String(result).replace(/\.0*$/, '');
  if (target.definition.type === 'decimal' || WHOLE_NUMBER.test(digits)) return target.parse(digits);
  const message = `${target.name} must be a whole number; round() the expr`;
  throw new ValidationError([{ field: target.name, message }], { model: target.model });
}

/**
 * Locks the rows and has the database work out their new values. Those are held to the fields' rules here, since an
 * engine knows few of them and would round a number in silence. Every expression sees the row as it was.
 */
export function updateByExpression(
  binding: Binding,
  query: Query,
  changes: Cells,
  assignments: readonly Assignment[],
): Promise<number> {
  const { table, type } = binding;
  const { primary } = table;
  const movedKey = primary.find((field) => changes[field.index] !== undefined);
  if (movedKey) refuse(movedKey, 'the primary key cannot change together with an expr. Use two calls.');
  const columns = [...primary, ...assignments.map(([, value]) => value)];
  return atomically(async () => {
    const context = currentContext();
    const found = await binding.select(context, { ...query, columns, lock: 'no key update' });
    const [checker, fixed] = [new Checker(binding), withUpdatedAt(table, changes)];
    const rows = found.map((row) => {
      const cells = [...fixed];
      primary.forEach((field, n) => (cells[field.index] = row[n]));
      assignments.forEach(([target, value], n) => {
        cells[target.index] = checker.cell(target, givenTo(target, value, row[primary.length + n] ?? null));
      });
      if (checker.issues.length > 0) throw new ValidationError(checker.issues, { model: type.name });
      return cells;
    });
    const updated = table.fields.filter(
      (field) => !primary.includes(field) && rows[0]?.[field.index] !== undefined,
    );
    let count = 0;
    for (const group of statementsToUpdate(rows, primary, updated))
      count += await binding.write(context, true, (store) =>
        store.updateEach(table, group, primary, updated),
      );
    checkCount(type, count, rows.length);
    if (count === rows.length) return count;
    throw new UnsupportedError(
      `${type.name}.updateBy: its primary key, as Storm reads it, does not find each row again, so none was written. Write these rows with SQL.`,
      { model: type.name },
    );
  });
}
