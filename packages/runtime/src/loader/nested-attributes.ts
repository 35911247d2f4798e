import type { Association } from '../associations/association.js';
import { associationsOf } from '../associations/registry.js';
import { QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { LIMITS } from '../query/limits.js';
import type { Entity } from '../records/entity.js';
import type { ModelType } from '../records/model-type.js';

interface Maker {
  newInstance(attributes: unknown): Entity;
}

/** The attributes, with a new model for each plain object that stands where a model belongs. Those are added to `made`. */
export function withNestedModels(type: ModelType, attributes: unknown, made: Entity[], depth = 0): unknown {
  if (!isPlainObject(attributes)) return attributes;
  let converted = attributes;
  for (const name in attributes) {
    const value = attributes[name];
    if (typeof value !== 'object' || value === null || type.table.findField(name)) continue;
    const association = associationsOf(type).findAssociation(name);
    if (!association) continue;
    const make = (each: unknown): unknown =>
      isPlainObject(each) ? modelFrom(association, each, made, depth + 1) : each;
    converted = {
      ...converted,
      [name]:
        association.many && Array.isArray(value) ? value.map(make) : association.many ? value : make(value),
    };
  }
  return converted;
}

function modelFrom(association: Association, attributes: object, made: Entity[], depth: number): Entity {
  const [target, other] = association.targets;
  if (!target || other)
    return association.refuse(
      'it is polymorphic, so attributes do not tell which model to make. Give it a model.',
    );
  if (depth > LIMITS.depth)
    throw new QueryError(
      `${target.name}: the attributes contain themselves, or are nested over the limit of ${LIMITS.depth} levels.`,
      {
        model: target.name,
      },
    );
  const model = (target.loader as Maker).newInstance(withNestedModels(target, attributes, made, depth));
  made.push(model);
  return model;
}
