import { groupBy, quote } from 'storm-orm/internal/generator';
import type { Graph, ResolvedModel } from './graph.js';
import { fileFor, SUFFIXES } from './naming.js';

const RESERVED_MODELS = new Set(['Object', 'Tables']);

export function isUsableModelName(name: string): boolean {
  return /^[\p{Lu}\p{Lo}][\p{L}\p{M}\p{Nd}_]*$/u.test(name) && !RESERVED_MODELS.has(name);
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
