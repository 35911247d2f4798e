import type { Association } from '../associations/association.js';
import { BelongsTo } from '../associations/belongs-to.js';
import { associationsOf } from '../associations/registry.js';
import { collectingUndos, editing, undoAll, type Undo } from '../associations/undo.js';
import { QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { kindOf } from '../errors/wording.js';
import { Field } from '../fields/field.js';
import { isNew, stateOf, valuesOf, type Entity } from '../records/entity.js';
import type { ModelType } from '../records/model-type.js';

/** What each attribute sets. An unknown name is an error, and an undefined value is no attribute at all. */
export function resolveAttributes(type: ModelType, attributes: unknown): [Field | Association, unknown][] {
  const model = type.name;
  if (!isPlainObject(attributes))
    throw new QueryError(`${model}: attributes must be a plain object, not ${kindOf(attributes)}.`, {
      model,
    });
  const resolved: [Field | Association, unknown][] = [];
  for (const name of Object.keys(attributes)) {
    const target =
      type.table.findField(name) ?? associationsOf(type).findAssociation(name) ?? type.table.field(name);
    const value = attributes[name];
    if (value === undefined) continue;
    // A field may go by its own name, its column's, or `id`, and one of two values would be lost.
    if (name !== target.name && (attributes[target.name] ?? value) !== value) {
      throw new QueryError(`${model}: ${name} and ${target.name} are the same field. Give one of them.`, {
        model,
        field: target.name,
      });
    }
    resolved.push([target, value]);
  }
  return resolved;
}

/** The usual case, which needs no resolving: each attribute is a field, by its own name, and has a value. */
function areFields({ table }: ModelType, attributes: unknown): attributes is Record<string, unknown> {
  if (!isPlainObject(attributes)) return false;
  for (const name in attributes)
    if (table.findField(name)?.name !== name || attributes[name] === undefined) return false;
  return true;
}

export function assignAttributes(model: Entity, attributes: unknown): void {
  const { type } = stateOf(model);
  if (areFields(type, attributes)) return void Object.assign(model, attributes);
  const resolved = resolveAttributes(type, attributes);
  for (const [target, value] of resolved) if (target instanceof Field) valuesOf(model)[target.name] = value;
  const undos: Undo[] = [];
  try {
    collectingUndos(undos, () => {
      for (const [target, value] of resolved)
        if (!(target instanceof Field)) editing(model, () => target.set(model, value));
    });
  } catch (error) {
    // The caller of a constructor that throws never gets the model, so no other may keep it.
    undoAll(undos);
    throw error;
  }
}

/** The values of attributes by field index, for writes that make no models. A saved parent stands for its key. */
export function valuesFrom(type: ModelType, attributes: unknown, method: string): unknown[] {
  if (areFields(type, attributes)) return type.table.fields.map(({ name }) => attributes[name]);
  const values = new Array<unknown>(type.table.fields.length);
  for (const [target, value] of resolveAttributes(type, attributes)) {
    if (target instanceof Field) values[target.index] = value;
    else if (!(target instanceof BelongsTo))
      target.refuse(`${method}() writes one table. Use create() or save() to write associations.`);
    else if (value === null) for (const field of target.clearedFields) values[field.index] = null;
    else {
      const parent = target.checkTarget(value);
      if (isNew(parent)) target.refuse(`${method}() saves no parents. Save this one first.`);
      const key = target.keyOf(parent);
      target.keys.forEach((field, n) => (values[field.index] = field.revive(key?.[n] ?? null)));
      if (target.typeField) values[target.typeField.index] = stateOf(parent).type.name;
    }
  }
  return values;
}
