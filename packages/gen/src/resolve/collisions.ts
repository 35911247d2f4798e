import { associationMethods, fieldMethods, groupBy, Model, quote } from 'storm-orm/internal';
import type { Path } from '../mistakes/mistake.js';
import type { Graph, ResolvedField, ResolvedModel } from './graph.js';
import { fileFor, SUFFIXES } from './naming.js';

/** A model with a `then` would be taken for a promise. */
const RESERVED_MEMBERS = new Set(['then']);
const RESERVED_MODELS = new Set(['Object', 'Tables']);

export function isModelMember(name: string): boolean {
  return name in Model.prototype || RESERVED_MEMBERS.has(name);
}

export function isUsableModelName(name: string): boolean {
  return /^[\p{Lu}\p{Lo}][\p{L}\p{M}\p{Nd}_]*$/u.test(name) && !RESERVED_MODELS.has(name);
}

/** Every property and method that a model's fields and associations give it must be the only one of its name. */
export function checkMembers(model: ResolvedModel): void {
  const owners = new Map<string, string>();
  const claim = (path: Path, owner: string, members: readonly string[], cure: string): void => {
    const taken = members.find((member) => isModelMember(member) || owners.has(member));
    if (taken !== undefined) {
      const other = owners.get(taken) ?? 'a method that every model has';
      model.report(
        path,
        `${taken === members[0] ? `the name ${taken}` : `its method ${taken}()`} collides with ${other}. ${cure}`,
      );
    }
    for (const member of members) if (!owners.has(member)) owners.set(member, owner);
  };

  for (const { name, column, path, definition, implied } of model.fields) {
    const cure = implied
      ? `Declare it as a field of another name, with column: ${quote(column)}.`
      : `Rename it, and keep its column with column: ${quote(column)}.`;
    claim(
      path,
      `the field ${implied ? name : String(path[1])}`,
      [name, ...Object.values(fieldMethods(name, definition.readOnly ?? false))],
      cure,
    );
  }
  for (const { name, path, definition } of model.associations.values()) {
    if (name === '') model.report(path, "an association's name needs a letter or a digit. Rename it.");
    const singular = 'singular' in definition ? definition.singular : undefined;
    const cure = singular === undefined ? 'Rename it.' : 'Rename it, or give it another singular.';
    claim(
      path,
      `the association ${name}`,
      [name, ...associationMethods(name, definition.kind, singular).keys()],
      cure,
    );
  }

  // SQLite and MySQL do not tell columns apart by case. PostgreSQL does, which `column` on both can say.
  const spelt = ({ path }: ResolvedField): boolean =>
    model.options.fields.get(String(path[1]))?.column !== undefined;
  const identity = (field: ResolvedField): string =>
    model.fields.every((other) => other.column.toLowerCase() !== field.column.toLowerCase() || spelt(other))
      ? field.column
      : field.column.toLowerCase();
  for (const [first, ...others] of groupBy(model.fields, identity).values()) {
    for (const field of others.filter(({ name }) => name !== first!.name)) {
      model.report(
        field.path,
        `${first!.name} is on the column ${quote(first!.column)} too. Give one of them another column.`,
      );
    }
  }
  if (model.fields.length === 0) model.report([], 'it has no primary key and no field. Give it fields.');
}

/** Models must differ in their tables, in their generated files, and in every name that the index exports. */
export function checkModelNames({ models }: Graph): void {
  const clash = (
    among: readonly ResolvedModel[],
    keyOf: (model: ResolvedModel) => string,
    report: (model: ResolvedModel, first: ResolvedModel) => void,
  ): void => {
    for (const [first, ...others] of groupBy(among, keyOf).values())
      for (const model of others) report(model, first!);
  };
  clash(
    models.filter((model) => !model.readOnly),
    (model) =>
      models.every(
        (other) =>
          other.table.toLowerCase() !== model.table.toLowerCase() || other.options.table !== undefined,
      )
        ? model.table
        : model.table.toLowerCase(),
    (model, first) =>
      model.report(
        ['table'],
        `${first.name} is on the table ${quote(first.table)} too. Give one another table, or make one readOnly.`,
      ),
  );
  clash(
    models,
    (model) => fileFor(model.name),
    (model, first) =>
      model.report(
        [],
        `it would share the file ${fileFor(model.name)}.ts with ${first.name}. Rename one of them.`,
      ),
  );

  const indexes = models.flatMap((model) =>
    model.indexes.flatMap(({ name }) => (name === undefined ? [] : { model, name })),
  );
  for (const [first, ...others] of groupBy(indexes, ({ name }) => name).values()) {
    // Each table may have its own on MySQL, so tables that a pull has named so are left to it.
    for (const { model, name } of others.filter((each) => each.model.options.table === undefined)) {
      model.report(
        ['indexes'],
        `${first!.model.name} has an index named ${quote(name)} too, and index names are shared by all tables. Rename one.`,
      );
    }
  }

  const generated = new Map(
    models.flatMap(({ name }) => SUFFIXES.slice(1).map((suffix) => [name + suffix, name])),
  );
  for (const model of models) {
    const cure = `Rename it, and keep its table with table: ${quote(model.table)}.`;
    if (!isUsableModelName(model.name))
      model.report(
        [],
        `a model's name starts with a capital letter, and is neither Object nor Tables. ${cure}`,
      );
    if (generated.has(model.name))
      model.report(
        [],
        `the generated code has this name for a part of ${generated.get(model.name)}. ${cure}`,
      );
    const named = [
      ...model.fields.map(({ path, schema }) => ({ path, used: schema })),
      ...[...model.associations.values()].map(({ path, collection }) => ({ path, used: collection })),
    ];
    for (const { path, used } of named) {
      if (
        used &&
        (generated.has(used.name) ||
          ['models', 'Tables', 'storm', 'base', 'read', 'definition'].includes(used.name) ||
          models.some(({ name }) => name === used.name))
      ) {
        model.report(path, `the generated code uses the name ${used.name} itself. Rename that export.`);
      }
    }
  }
}
