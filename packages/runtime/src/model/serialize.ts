import { checkOptions, isPlainObject } from '../errors/options.js';
import { fieldTypes } from '../fields/index.js';
import { stateOf, valuesOf, type Entity } from '../records/entity.js';
import { loadedComputed } from './computed-fields.js';
import { loadedView } from './include.js';
import { includeOf, isLeaf, type IncludeTree } from './include-tree.js';
import { loadedSubset } from './subsets.js';

let isIncluded = false;

/** The fields that are not hidden, with their values as they are. */
export function visibleValues(model: Entity): Record<string, unknown> {
  const visible: Record<string, unknown> = {};
  for (const { name, definition } of stateOf(model).type.table.fields)
    if (!definition.hidden) visible[name] = valuesOf(model)[name];
  return visible;
}

/** JSON.stringify passes `toJSON` the property's key, which is no option. */
export function toJson(model: Entity, options: unknown): Record<string, unknown> {
  if (!isPlainObject(options)) return fieldsJson(model);
  checkOptions('toJSON', options, ['include']);
  const tree = isIncluded ? undefined : includeOf(stateOf(model).type, options['include']);
  return { ...fieldsJson(model), ...includedJson(model, tree) };
}

/** What the model's own class makes of it, since a subclass may have changed `toJSON`. */
export function ownJson(model: Entity, options?: unknown): unknown {
  return (model as unknown as { toJSON(options: unknown): unknown }).toJSON(options);
}

/** Without what its own `toJSON` includes, which might be its owner again. */
function asIncluded(model: Entity): unknown {
  isIncluded = true;
  try {
    return ownJson(model);
  } finally {
    isIncluded = false;
  }
}

function fieldsJson(model: Entity): Record<string, unknown> {
  const json: Record<string, unknown> = {};
  for (const field of stateOf(model).type.table.fields) {
    const value = valuesOf(model)[field.name];
    if (!field.definition.hidden && value !== undefined) json[field.name] = field.toJson(value);
  }
  return json;
}

function valueJson(value: unknown): unknown {
  if (value instanceof Uint8Array) return fieldTypes.binary.toJson?.(value as never);
  return value instanceof Date ? value.toJSON() : typeof value === 'bigint' ? String(value) : value;
}

function includedJson(model: Entity, tree: IncludeTree | undefined): Record<string, unknown> {
  const json: Record<string, unknown> = {};
  const { type } = stateOf(model);
  const partsOf = (view: readonly Entity[], beneath: IncludeTree): unknown[] =>
    view.map((each) => {
      const own = asIncluded(each);
      return !isLeaf(beneath) && isPlainObject(own) ? { ...own, ...includedJson(each, beneath) } : own;
    });
  for (const [association, beneath] of tree?.associations ?? []) {
    if (association.owner !== type) continue;
    const parts = partsOf(loadedView(association, model), beneath);
    json[association.name] = association.many ? parts : (parts[0] ?? null);
  }
  for (const { type: owner, name } of tree?.computed ?? [])
    if (owner === type) json[name] = valueJson(loadedComputed(model, name));
  for (const subset of tree?.subsets ?? [])
    if (subset.narrowing.association.owner === type)
      json[subset.name] = partsOf(loadedSubset(subset, model), subset.beneath);
  return json;
}
