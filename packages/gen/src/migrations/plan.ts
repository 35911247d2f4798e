import {
  describeStep,
  fieldOf,
  isConvertible,
  narrowing,
  type Column,
  type SchemaStep,
  type Shape,
} from 'storm-orm/internal/commands';
import { isGenerated, Problem, type Json } from 'storm-orm/internal/generator';
import { oneLine } from '../emit/literals.js';
import { Refusal } from '../mistakes/mistake.js';
import { Diff, fillsItself } from './diff.js';
import type { Line } from './history.js';
import { inverted, renamesOf } from './renames.js';
import type { Names, SchemaShape } from './schema-shape.js';

export interface Permissions {
  readonly allowDataLoss?: boolean | undefined;
  readonly backfill?: boolean | undefined;
}

export interface Plan {
  readonly up: readonly Line[];
  readonly down: readonly Line[];
  /** The tables after `up`. */
  readonly tables: Shape;
}

/** The migration from the tables of the snapshot to those of the schema. It refuses, all at once, what it is not permitted. */
export function planMigration(
  before: Shape,
  names: Names,
  schema: SchemaShape,
  { allowDataLoss, backfill }: Permissions,
): Plan {
  // A table whose model has become read-only is no longer Storm's to change, nor to drop.
  const released = [...before].filter(([table]) => schema.readOnly.has(table) && !schema.tables.has(table));
  const renames = renamesOf(before, names, schema);
  const up = new Diff(before, new Map([...schema.tables, ...released]), renames);
  const down = new Diff(up.result, before, inverted(renames));

  const refusals = up.steps.flatMap((step) => impossibility(step) ?? []);
  const losses = up.steps.flatMap((step) => lossIn(step) ?? []);
  const required = up.steps
    .filter(addsRequiredColumn)
    .map((step) => describeStep(step).replace('add column ', ''));
  if (losses.length > 0 && !allowDataLoss) {
    refusals.push(
      `These steps can lose data:\n${losses.map((loss) => `  ${loss}\n`).join('')}${up.steps.some((step) => /^drop(?:Table|Column)$/.test(step.do)) ? 'For a rename, add renamedFrom to the new field or model; for a belongsTo, declare its key as a field. ' : ''}If the loss is meant, add --allow-data-loss.`,
    );
  }
  if (required.length > 0 && !backfill) {
    refusals.push(
      `The rows that exist would have no value for the new required column ${required.join(', ')}. Give the field a default, or make it nullable; ` +
        'or add --backfill, which adds the column as nullable, leaves room for a data step that fills it, and then requires it.',
    );
  }
  if (refusals.length > 0) throw new Refusal(`${refusals.join('\n\n')}\n\nNothing was written.`);
  return {
    up: up.steps.flatMap((step) =>
      inStages(
        step,
        () => 'Fill the new column here, with a data step. The next step refuses any row that is still null.',
      ),
    ),
    down: down.steps.flatMap((step) => inStages(step, placeholderFor)),
    tables: up.result,
  };
}

type AddColumn = SchemaStep & { do: 'addColumn' };

function addsRequiredColumn(step: SchemaStep): step is AddColumn {
  return step.do === 'addColumn' && !fillsItself(step.as);
}

function impossibility(step: SchemaStep): string | undefined {
  if (step.do !== 'alterColumn') return undefined;
  const regenerated = isGenerated(step.from.sqlType) !== isGenerated(step.to.sqlType);
  if (!regenerated && isConvertible(step.from, step.to)) return undefined;
  const change = regenerated
    ? `${isGenerated(step.to.sqlType) ? 'starts' : 'stops'} being generated`
    : step.from.type === step.to.type
      ? 'changes its storedAs'
      : `goes from ${step.from.type} to ${step.to.type}`;
  return `${step.table}.${step.column} ${change}, which engines convert in different ways. Add a new field, copy the values in a data step, and drop the old one.`;
}

function lossIn(step: SchemaStep): string | undefined {
  if (step.do === 'dropTable' || (step.do === 'dropColumn' && !isGenerated(step.was?.sqlType)))
    return describeStep(step);
  const narrower = step.do === 'alterColumn' ? narrowing(step.from, step.to) : undefined;
  return narrower && `${describeStep(step)}: ${narrower}`;
}

/** A required column joins a table with rows in three steps: it is added as nullable, filled, and then required. */
function inStages(step: SchemaStep, fill: (step: AddColumn) => Line): Line[] {
  if (!addsRequiredColumn(step)) return [step];
  const { table, column, as } = step;
  const nullable: Column = { ...as, nullable: true };
  return [
    { ...step, as: nullable },
    fill(step),
    { do: 'alterColumn', table, column, from: nullable, to: as },
  ];
}

/** The values of a dropped column are gone, so on the way back its rows get the emptiest that it takes. */
function placeholderFor({ table, column, as }: AddColumn): Line {
  const field = fieldOf(table, column, as);
  const empty = ['', 0, 0n, '0', false, new Uint8Array(), field.type.invent(1, as, column)].find(
    (value) => !(field.check(value) instanceof Problem),
  );
  return empty === undefined
    ? oneLine(`Fill ${table}.${column} here, with a data step.`)
    : { do: 'fillColumn', table, column, as, value: field.toJson(empty) as Json };
}
