import { QueryError } from 'storm-orm';
import {
  Problem,
  quote,
  sortsIn,
  suggest,
  Table,
  type Json,
  type Selection,
} from 'storm-orm/internal/generator';
import type { HasManyOptions } from '../check/options.js';
import type { Path } from '../mistakes/mistake.js';
import type { UserExport } from '../read/behaviour.js';
import { constantFor } from './fields.js';
import type { Graph, ResolvedModel } from './graph.js';
import { propertyFor, singularOf } from './naming.js';

/** The options that narrow and order a hasMany, checked against its target. Only a `writable` one has a singular. */
export function resolveSelection(
  model: ResolvedModel,
  path: Path,
  name: string,
  target: ResolvedModel,
  options: HasManyOptions,
  writable: boolean,
): Selection {
  const { scope, order, limit, unique, singular } = options;
  const sorts = order === undefined ? undefined : orderOf(model, [...path, 'order'], target, order);
  return {
    ...(writable && { singular: propertyFor(singular ?? singularOf(name)) }),
    ...(scope && { scope: scopeOf(model, [...path, 'scope'], target, scope) }),
    ...(sorts && { order: sorts }),
    ...(limit !== undefined && { limit }),
    ...(unique && { unique }),
  };
}

/** The class that `instanceOf` names. */
export function collectionOf(
  graph: Graph,
  model: ResolvedModel,
  path: Path,
  { instanceOf }: HasManyOptions,
): UserExport | undefined {
  return instanceOf === undefined
    ? undefined
    : graph.userExport(instanceOf, 'collection class', model, [...path, 'instanceOf']);
}

function scopeOf(
  model: ResolvedModel,
  path: Path,
  target: ResolvedModel,
  scope: Readonly<Record<string, unknown>>,
): Record<string, Json> {
  const resolved: Record<string, Json> = {};
  for (const [key, given] of Object.entries(scope)) {
    const field = target.findField(key);
    const complain = (message: string): void => model.report([...path, key], message);
    if (!field)
      complain(
        `in the scope, ${target.name} has no field ${quote(key)}. ${suggest(
          key,
          target.fields.map(({ name }) => name),
        )}`,
      );
    else if (field.definition.type === 'json')
      complain(`a scope cannot test ${key}, a json field. Test another.`);
    else if (!field.broken) {
      const values = [given]
        .flat()
        .map((value) => (value === null ? null : constantFor(field.definition, value, true)));
      const problem = values.find((value) => value instanceof Problem);
      if (problem)
        complain(`in the scope, ${key} ${problem.message}. A scope takes values, null, and lists of them.`);
      else resolved[field.name] = Array.isArray(given) ? (values as Json[]) : (values[0] as Json);
    }
  }
  return resolved;
}

function orderOf(
  model: ResolvedModel,
  path: Path,
  target: ResolvedModel,
  order: unknown,
): string | undefined {
  try {
    const { name, table, primary, fields } = target.definition;
    const sorts = sortsIn(new Table({ name, table, primary, fields }, () => undefined as never), order);
    return sorts
      .map(
        ({ field, descending, nulls }) =>
          `${field.name}${descending ? ' desc' : ''}${nulls ? ` nulls ${nulls}` : ''}`,
      )
      .join(', ');
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    return void model.report(path, error.message);
  }
}
