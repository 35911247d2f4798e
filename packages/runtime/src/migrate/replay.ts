import { QueryError } from '../errors/errors.js';
import {
  describeStep,
  sameList,
  type Column,
  type SchemaStep,
  type Shape,
  type Step,
  type TableShape,
} from './shape.js';

/** The tables as they are after these steps. Data steps are taken to change no table. */
export function replay(start: Shape, steps: readonly Step[]): Map<string, TableShape> {
  const shape = new Map(start);
  for (const step of steps) if (typeof step !== 'function') apply(shape, step);
  return shape;
}

function apply(shape: Map<string, TableShape>, step: SchemaStep): void {
  if (step.do === 'createTable') {
    shape.set(step.table, {
      columns: step.columns,
      primary: step.primary,
      ...(step.autoId && { autoId: true }),
      indexes: [],
      foreignKeys: [],
    });
    return;
  }
  const table = shape.get(step.table);
  if (!table)
    throw new QueryError(
      `The step "${describeStep(step)}" is on a table that no migration before it has created.`,
    );
  const change = (changes: Partial<TableShape>): void => void shape.set(step.table, { ...table, ...changes });
  const withColumns = (
    map: (entry: [string, Column]) => [string, Column][],
  ): Pick<TableShape, 'columns'> => ({
    columns: Object.fromEntries(Object.entries(table.columns).flatMap(map)),
  });
  const retarget = (map: (key: TableShape['foreignKeys'][number]) => object): void => {
    for (const [name, each] of shape)
      shape.set(name, {
        ...each,
        foreignKeys: each.foreignKeys.map((key) =>
          key.parent === step.table ? { ...key, ...map(key) } : key,
        ),
      });
  };

  switch (step.do) {
    case 'dropTable':
      return void shape.delete(step.table);
    case 'renameTable':
      shape.delete(step.table);
      shape.set(step.to, table);
      return retarget(() => ({ parent: step.to }));
    case 'addColumn':
    case 'alterColumn':
      return change({
        columns: { ...table.columns, [step.column]: step.do === 'addColumn' ? step.as : step.to },
      });
    case 'dropColumn':
      return change(withColumns((entry) => (entry[0] === step.column ? [] : [entry])));
    case 'renameColumn': {
      const renamed = (names: readonly string[]): string[] =>
        names.map((name) => (name === step.column ? step.to : name));
      change({
        ...withColumns(([name, column]) => [[renamed([name])[0]!, column]]),
        primary: renamed(table.primary),
        indexes: table.indexes.map((index) => ({ ...index, columns: renamed(index.columns) })),
        foreignKeys: table.foreignKeys.map((key) => ({ ...key, columns: renamed(key.columns) })),
      });
      return retarget((key) => ({ references: renamed(key.references) }));
    }
    case 'setPrimaryKey':
      return change({ primary: step.columns, autoId: step.autoId ?? false });
    case 'addIndex':
      return change({
        indexes: [
          ...table.indexes,
          { name: step.name, columns: step.columns, ...(step.unique && { unique: true }) },
        ],
      });
    case 'dropIndex':
      return change({ indexes: table.indexes.filter(({ name }) => name !== step.name) });
    case 'addForeignKey':
      return change({
        foreignKeys: [
          ...table.foreignKeys,
          { name: step.name, columns: step.columns, parent: step.parent, references: step.references },
        ],
      });
    case 'dropForeignKey':
      return change({
        foreignKeys: table.foreignKeys.filter(
          (key) => !(sameList(key.columns, step.columns) && key.parent === step.parent),
        ),
      });
    case 'fillColumn':
  }
}
