import type { AssociationDefinition, ModelDefinition } from './definition.js';

// The generator declares the methods that the runtime installs, so both name them here.

export type Verb = 'get' | 'set' | 'add' | 'remove' | 'numberOf' | 'has';

/** A name that starts with a digit has an underscore before it, which a method's name does not need. */
export function capitalized(name: string): string {
  return name.replace(/^_?(.)/u, (_, first: string) => first.toUpperCase());
}

/** `getId` and `setId` are the primary key's on every model. */
export function fieldMethods(name: string, readOnly: boolean): { get?: string; set?: string } {
  if (name === 'id') return {};
  const get = `get${capitalized(name)}`;
  return readOnly ? { get } : { get, set: `set${capitalized(name)}` };
}

export function computedGetter(name: string): string {
  return `get${capitalized(name)}`;
}

const counted = new WeakMap<ModelDefinition, ReadonlyMap<string, string>>();

/** The name of each to-many association, by the `numberOf…` that criteria, orders and shapes have for it. */
export function countedAssociations(model: ModelDefinition): ReadonlyMap<string, string> {
  let names = counted.get(model);
  if (names) return names;
  const many = Object.entries(model.associations ?? {}).filter(
    ([, { kind }]) => kind === 'hasMany' || kind === 'through',
  );
  counted.set(model, (names = new Map(many.map(([name]) => [`numberOf${capitalized(name)}`, name]))));
  return names;
}

/** A hasMany without a `singular` can only be read. */
export function associationMethods(
  name: string,
  kind: AssociationDefinition['kind'],
  singular: string | undefined,
): Map<string, Verb> {
  const named = (noun: string, ...verbs: Verb[]): [string, Verb][] =>
    verbs.map((verb) => [verb + capitalized(noun), verb]);
  if (kind === 'belongsTo' || kind === 'hasOne') return new Map(named(name, 'get', 'set'));
  const writing = singular === undefined ? [] : [...named(name, 'set'), ...named(singular, 'add', 'remove')];
  return new Map([...named(name, 'get', 'numberOf', 'has'), ...writing]);
}
