import type { Association } from '../associations/association.js';
import { BelongsTo } from '../associations/belongs-to.js';
import { childrenOf } from '../saving/graph.js';
import { assignedParents, withdraw } from '../associations/membership.js';
import { associationsOf } from '../associations/registry.js';
import { currentContext } from '../context/context.js';
import { hasTestDatabase } from '../context/default-source.js';
import { QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { Field } from '../fields/field.js';
import type { ModelTypes, Optional, ToMany, ToOne, TypesOf } from '../model/types.js';
import { pin } from '../model/volatile-models.js';
import { isNew, stateOf, valuesOf, type Entity } from '../records/entity.js';
import { typeOfClass, type ModelType } from '../records/model-type.js';
import { resolveAttributes } from '../saving/attributes.js';
import { validationError, saveModels } from '../saving/save.js';
import { fillFields } from './fixture-fields.js';

type Nested<T extends ModelTypes> = T extends unknown ? T['model'] | FixtureAttributes<T> : never;

/** Any fields, and for each association models, or the attributes of fixtures to make. */
export type FixtureAttributes<T extends ModelTypes> = Optional<T['fields']> &
  Omit<T['attributes'], keyof T['associations']> & {
    readonly [K in keyof T['associations']]?: T['associations'][K] extends ToMany<infer U>
      ? readonly Nested<U>[]
      : T['associations'][K] extends ToOne<infer U, infer None>
        ? Nested<U> | None
        : never;
  };

/**
 * Saves a model for a test, making up the required fields and parents that it is not given. Field rules and
 * constraints hold; `validate()` and hooks do not run. Outside `useTestDatabase`, it makes its models volatile first.
 */
export async function fixture<M extends object>(
  model: new () => M,
  attributes?: NoInfer<FixtureAttributes<TypesOf<M>>>,
): Promise<M> {
  const given = new Map<Entity, Set<Field>>();
  const root = build(typeOfClass(model, 'fixture'), attributes ?? {}, given);
  try {
    // The set grows while it is walked: links, and the parents that are made up, join it.
    const models = new Map<Entity, readonly ModelType[]>([[root, []]]);
    for (const [each, madeUpFor] of models) {
      const { type } = stateOf(each);
      if (!hasTestDatabase() && !currentContext().source && !type.pinned) pin(type);
      for (const [parent, chain] of makeUpParents(each, madeUpFor)) models.set(parent, chain);
      const related = [
        ...assignedParents(each).map(({ parent }) => parent),
        ...childrenOf(each).map(([child]) => child),
      ];
      for (const other of related) if (isNew(other) && !models.has(other)) models.set(other, []);
    }
    await fillFields([...models.keys()], given);
    if (!(await saveModels([root], true))) throw validationError(root);
  } finally {
    for (const each of given.keys()) if (isNew(each)) withdraw(each);
  }
  return root as M;
}

function build(type: ModelType, attributes: unknown, given: Map<Entity, Set<Field>>): Entity {
  const model = new type.class();
  const resolved = resolveAttributes(type, attributes);
  given.set(model, new Set(resolved.flatMap(([target]) => (target instanceof Field ? target : []))));
  const nested = (association: Association, value: unknown): unknown => {
    if (!isPlainObject(value)) return value;
    if (association.targets.length > 1)
      association.refuse(
        'it is polymorphic, so attributes do not tell which model to make. Give it a fixture.',
      );
    return build(association.targets[0]!, value, given);
  };
  for (const [target, value] of resolved) {
    if (target instanceof Field) valuesOf(model)[target.name] = value;
    else if (!target.many || !Array.isArray(value)) target.set(model, nested(target, value));
    // Adding, unlike setting, is allowed on an association with a limit.
    else
      for (const each of value)
        (target as Association & { add(owner: Entity, child: unknown): void }).add(
          model,
          nested(target, each),
        );
  }
  return model;
}

/** `chain` has the models for which this one was made up in turn. */
function makeUpParents(model: Entity, chain: readonly ModelType[]): [Entity, ModelType[]][] {
  const { type } = stateOf(model);
  const required = associationsOf(type)
    .all.filter((association) => association instanceof BelongsTo)
    .filter((via) => via.nullableFields.length === 0);
  return required.flatMap((via) => {
    if (via.slot(model)?.parent || via.keys.some((field) => valuesOf(model)[field.name] !== undefined))
      return [];
    const named = via.typeField && valuesOf(model)[via.typeField.name];
    const target = via.targets.find((each) =>
      named ? each.name === named : each !== type && !chain.includes(each),
    );
    if (!target) {
      throw new QueryError(
        `fixture() cannot make up ${via.label}: each such parent needs another. Give it one, or its key.`,
        { model: type.name, field: via.name },
      );
    }
    const parent = new target.class();
    via.set(model, parent);
    return [[parent, [...chain, type]] as [Entity, ModelType[]]];
  });
}
