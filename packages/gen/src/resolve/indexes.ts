import { quote, suggest } from 'storm-orm/internal/generator';
import type { Path } from '../mistakes/mistake.js';
import type { ResolvedField, ResolvedModel } from './graph.js';
import { parentsOf } from './has-many.js';

/** The declared indexes, and one for each belongsTo whose key starts no other, unless its field says `index: false`. */
export function resolveIndexes(model: ResolvedModel): void {
  const keys = (): (readonly string[])[] => [
    model.primary.map(({ name }) => name),
    ...model.indexes.map(({ fields }) => fields),
  ];
  const add = (path: Path, fields: readonly ResolvedField[], unique: boolean, name?: string): void => {
    const names = fields.map((field) => field.name);
    const json = fields.find((field) => field.definition.type === 'json');
    const repeated = model.indexes.some(
      (index) =>
        index.fields.join() === names.join() && (index.unique ?? false) === unique && index.name === name,
    );
    if (json)
      model.report(
        path,
        `${json.name} is a json field, which not every engine can index. Index it in a migration of your own.`,
      );
    else if (new Set(names).size < names.length)
      model.report(path, 'the index has a field twice. Remove one.');
    else if (!repeated && (name !== undefined || keys()[0]!.join() !== names.join()))
      model.indexes.push({ fields: names, ...(unique && { unique }), ...(name && { name }) });
  };

  for (const [key, options] of model.options.fields) {
    const field = model.fields.find(({ path }) => path[1] === key && path[0] === 'fields');
    if (field && (options?.unique || options?.index)) add(field.path, [field], options.unique ?? false);
  }
  model.options.indexes.forEach((options, n) => {
    const path = ['indexes', n];
    if (options && !options.fields)
      model.report(path, "an index needs fields, as in { fields: ['a', 'b'], unique: true }.");
    const fields = options?.fields?.flatMap((name) => fieldsNamed(model, path, name));
    if (fields?.every((field) => field !== undefined))
      add(path, fields, options!.unique ?? false, options!.name);
  });
  for (const { path, definition } of model.options.primary === false ? [] : parentsOf(model)) {
    const names = [...(definition.typeField ? [definition.typeField] : []), ...definition.keys];
    const declined = [...model.options.fields].some(
      ([key, options]) => options?.index === false && model.findField(key)?.name === names[0],
    );
    if (!declined && !keys().some((key) => names.every((name, n) => key[n] === name)))
      add(
        path,
        names.map((name) => model.findField(name)!),
        false,
      );
  }
}

/** A belongsTo's name stands for its key. */
function fieldsNamed(model: ResolvedModel, path: Path, name: string): (ResolvedField | undefined)[] {
  const field = model.findField(name);
  const parent = parentsOf(model).find((each) => each.name === name)?.definition;
  if (field || !parent) {
    if (!field)
      model.report(
        path,
        `there is no field ${quote(name)} to index. ${suggest(
          name,
          model.fields.map((each) => each.name),
        )}`,
      );
    return [field];
  }
  return [...(parent.typeField ? [parent.typeField] : []), ...parent.keys].map((key) => model.findField(key));
}

/** A foreign key can point only at a unique key. */
export function checkReferences(model: ResolvedModel): void {
  for (const {
    path,
    definition,
    targets: [target],
  } of parentsOf(model)) {
    const { references, constraint } = definition;
    if (!references || constraint === false) continue;
    const keys = [
      target!.primary.map(({ name }) => name),
      ...target!.indexes.filter((index) => index.unique).map((index) => index.fields),
    ];
    if (
      keys.some((key) => key.length === references.length && references.every((name) => key.includes(name)))
    )
      continue;
    model.report(
      [...path, 'references'],
      `${references.join(' and ')} is not unique in ${target!.name}. Make it unique, or add constraint: false.`,
    );
  }
}
