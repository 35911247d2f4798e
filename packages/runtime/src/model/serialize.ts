import { checkOptions, isPlainObject } from '../errors/options.js';
import { stateOf, valuesOf, type Entity } from '../records/entity.js';
import { loadedView } from './include.js';
import { includeOf, type IncludeTree } from './include-tree.js';

/** The fields that are not hidden, with their values as they are. */
export function visibleValues(model: Entity): Record<string, unknown> {
  const visible: Record<string, unknown> = {};
  for (const { name, definition } of stateOf(model).type.table.fields)
    if (!definition.hidden) visible[name] = valuesOf(model)[name];
  return visible;
}

/** JSON.stringify passes `toJSON` the property's key, which is no option. */
export function toJson(model: Entity, options: unknown): Record<string, unknown> {
  if (!isPlainObject(options)) return jsonOf(model, undefined);
  checkOptions('toJSON', options, ['include']);
  return jsonOf(model, includeOf(stateOf(model).type, options['include']));
}

function jsonOf(model: Entity, tree: IncludeTree | undefined): Record<string, unknown> {
  const { type } = stateOf(model);
  const json: Record<string, unknown> = {};
  for (const field of type.table.fields) {
    const value = valuesOf(model)[field.name];
    if (!field.definition.hidden && value !== undefined) json[field.name] = field.toJson(value);
  }
  for (const [association, beneath] of tree ?? []) {
    if (association.owner !== type) continue;
    const parts = loadedView(association, model).map((each) => jsonOf(each, beneath));
    json[association.name] = association.many ? parts : (parts[0] ?? null);
  }
  return json;
}
