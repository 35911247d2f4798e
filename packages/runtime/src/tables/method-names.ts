import type { AssociationDefinition } from './definition.js';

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
