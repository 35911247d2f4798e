import { Table } from 'storm-orm/internal/generator';
import { shapeOfTable, type Shape } from 'storm-orm/internal/commands';
import type { Graph, ResolvedModel } from '../resolve/graph.js';

/** Which table each model has, and which column each of its fields. It is how a changed `table` or `column` is known for a rename. */
export type Names = Readonly<
  Record<string, { readonly table: string; readonly columns: Readonly<Record<string, string>> }>
>;

export interface SchemaShape {
  readonly tables: Shape;
  /** Views, keyless tables and other read-only ones, which migrations leave alone. */
  readonly readOnly: Shape;
  readonly names: Names;
  readonly models: readonly ResolvedModel[];
}

export function schemaShapeOf({ models }: Graph): SchemaShape {
  const tables: Map<string, Table> = new Map(
    models.map((model) => [model.name, new Table(model.definition, (name) => tables.get(name)!)]),
  );
  const shapeOf = (some: readonly ResolvedModel[]): Shape =>
    new Map(some.map((model) => [model.table, shapeOfTable(tables.get(model.name)!)]));
  const managed = models.filter((model) => !model.readOnly);
  return {
    tables: shapeOf(managed),
    readOnly: shapeOf(models.filter((model) => model.readOnly)),
    names: Object.fromEntries(
      managed.map(({ name, table, fields }) => [
        name,
        { table, columns: Object.fromEntries(fields.map((field) => [field.name, field.column])) },
      ]),
    ),
    models: managed,
  };
}
