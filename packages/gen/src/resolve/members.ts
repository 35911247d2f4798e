import {
  associationMethods,
  computedGetter,
  fieldMethods,
  groupBy,
  Model,
  quote,
} from 'storm-orm/internal/generator';
import type { Path } from '../mistakes/mistake.js';
import type { ResolvedField, ResolvedModel } from './graph.js';

/** A model with a `then` would be taken for a promise. */
const RESERVED_MEMBERS = new Set(['then']);

export function isModelMember(name: string): boolean {
  return name in Model.prototype || RESERVED_MEMBERS.has(name);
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
  for (const name of model.options.computed.keys()) {
    const path = ['computed', name];
    const field = model.fields.find((each) => each.name !== name && each.column === name);
    if (field || name === 'id')
      model.report(
        path,
        `the name ${name} stands for ${field ? `the field ${field.name}` : 'the primary key'}. Rename it.`,
      );
    else claim(path, `the computed field ${name}`, [name, computedGetter(name)], 'Rename it.');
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
