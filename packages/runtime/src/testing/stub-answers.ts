import { types } from 'node:util';
import { associationsOf } from '../associations/registry.js';
import { Loader } from '../loader/loader.js';
import { Collection } from '../model/collection.js';
import { present } from '../model/include.js';
import { isEntity, stateOf, type Entity } from '../records/entity.js';
import { associationMethods } from '../tables/method-names.js';

// For speed, several of Storm's methods answer a promise without being `async`, so they are known here by name.

type Shape = (value: unknown) => unknown;

const asGiven: Shape = (value) => value;
const isPlainList = (value: unknown): value is Entity[] =>
  Array.isArray(value) && !(value instanceof Collection);

function shapeInLoader(method: string): Shape | undefined {
  if (method.startsWith('findAll')) return (value) => (isPlainList(value) ? new Collection(value) : value);
  return ['create', 'find', 'findFirstBy', 'paginate'].includes(method) ? asGiven : undefined;
}

function shapeInModel(model: Entity, method: string): Shape | undefined {
  const { type } = stateOf(model);
  for (const [name, { kind }] of Object.entries(type.table.definition.associations ?? {})) {
    const verb = associationMethods(name, kind, undefined).get(method);
    if (verb === undefined || verb === 'set') continue;
    return (value) => (isPlainList(value) ? present(associationsOf(type).association(name), value) : value);
  }
  return method === 'save' ? asGiven : undefined;
}

/** Runs a stub, and answers as the real method would: with a promise, and with a collection for a list of models. */
export function answerAs(
  real: Record<string, unknown> | undefined,
  method: string,
  stub: () => unknown,
): unknown {
  const known =
    real instanceof Loader ? shapeInLoader(method) : isEntity(real) ? shapeInModel(real, method) : undefined;
  const shape = known ?? (types.isAsyncFunction(real?.[method]) ? asGiven : undefined);
  return shape ? new Promise((resolve) => resolve(stub())).then(shape) : stub();
}
