import { sql } from 'kysely';
import { literal } from '../persistence/sql/table-sql.js';
import type { Link } from './link.js';
import { describeStep, fieldOf, type SchemaStep, type Step } from './shape.js';
import { engineOf } from './engines.js';

/** The steps that would drop something which the database holds now: rows, values other than null and the default, or triggers and checks. */
export async function dataAtRisk(link: Link, steps: readonly Step[]): Promise<string[]> {
  const changes = steps.filter((step) => typeof step !== 'function');
  const risks: string[] = [];
  for (const [n, step] of changes.entries()) {
    if (step.do !== 'dropTable' && step.do !== 'dropColumn') continue;
    const { table, column } = presentNames(step, changes.slice(0, n));
    let test = sql`1 = 1`;
    if (step.do === 'dropColumn') {
      const field = step.was && fieldOf(table, column!, step.was);
      const value = field ? link.dialect.values.comparable(sql.id(column!), field) : sql.id(column!);
      const fallback =
        field?.storedDefault === undefined
          ? undefined
          : link.dialect.values.operand(sql.raw(literal(link.dialect, field, field.storedDefault)), field);
      test = field?.generated
        ? sql`1 = 0`
        : fallback
          ? sql`${value} <> ${fallback}`
          : sql`${sql.id(column!)} is not null`;
    }
    const count = await link.value<number>(sql`select count(*) from ${sql.id(table)} where ${test}`);
    const [present] =
      step.do === 'dropTable' && !count && changes.length === steps.length
        ? await engineOf(link).catalog(link, table)
        : [];
    // Only a data step could make these again.
    if (present?.extras.length) risks.push(`${describeStep(step)} (${present.extras.join(', ')})`);
    if (count)
      risks.push(
        `${describeStep(step)} (${count} ${step.do === 'dropTable' ? 'row' : 'value'}${count === 1 ? '' : 's'})`,
      );
  }
  return risks;
}

/** What a step's table and column are called before the steps that come before it. */
function presentNames(
  step: SchemaStep,
  earlier: readonly SchemaStep[],
): { table: string; column: string | undefined } {
  let [table, column] = [step.table, 'column' in step ? step.column : undefined];
  for (const before of earlier.toReversed()) {
    if (before.do === 'renameTable' && before.to === table) table = before.table;
    if (before.do === 'renameColumn' && before.table === table && before.to === column)
      column = before.column;
  }
  return { table, column };
}
