import type { Association } from '../associations/association.js';
import { narrowable } from '../associations/narrowing.js';
import { associationsOf } from '../associations/registry.js';
import { QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { kindOf, quote } from '../errors/wording.js';
import type { Field } from '../fields/field.js';
import { sizeOf } from '../query/derived-field.js';
import { compileAggregate, compileValue, placedIn } from '../query/expressions/compile.js';
import { Expr } from '../query/expressions/expr.js';
import { pathOf } from '../query/expressions/parser.js';
import { fieldAt, findField, noSuchField } from '../query/expressions/paths.js';
import type { AggregateFunction } from '../query/functions/aggregates.js';
import { AGGREGATE_FUNCTIONS } from '../query/functions/index.js';
import { Grouping } from '../query/grouping.js';
import { LIMITS } from '../query/limits.js';
import { Aggregation, Subset } from '../query/shape-terms.js';
import { withShape } from '../query/subject.js';
import type { ModelType } from '../records/model-type.js';

/** One key of a shape: a value, or the rows of an association. */
export type Entry = { readonly key: string } & (
  | { readonly field: Field }
  | { readonly association: Association; readonly criteria: unknown; readonly shape: unknown }
);

/** One level of a shape, checked. */
export interface CheckedShape {
  readonly entries: readonly Entry[];
  /** It has columns when the shape has an aggregate. */
  readonly grouping: Grouping;
}

/** Where a level stands in its shape. A polymorphic association has a level for each of its models. */
export interface Place {
  readonly depth: number;
  /** Shared by the whole shape. */
  readonly levels: { count: number };
}

export function topOfShape(): Place {
  return { depth: 0, levels: { count: 0 } };
}

export function beneath({ depth, levels }: Place): Place {
  return { depth: depth + 1, levels };
}

/** `true` stands for every field that is not hidden. */
export function checkShape(type: ModelType, given: unknown, { depth, levels }: Place): CheckedShape {
  const { table, name: model } = type;
  const refuse = (reason: string): never => {
    throw new QueryError(`${model}.select: ${reason}`, { model });
  };
  const grouping = new Grouping(associationsOf(type));
  if (++levels.count > LIMITS.columns)
    refuse(`the shape is over the limit of ${LIMITS.columns} associations.`);
  if (given === true && depth > 0) {
    const visible = table.fields.filter(({ definition }) => !definition.hidden);
    return { entries: visible.map((field) => ({ key: field.name, field })), grouping };
  }
  if (!isPlainObject(given))
    return refuse(`a shape is an object such as { id: true }, not ${kindOf(given)}.`);
  if (depth > LIMITS.depth) refuse(`the shape is nested over the limit of ${LIMITS.depth} levels.`);
  const keys = Object.keys(given);
  if (keys.length > LIMITS.columns + table.fields.length)
    refuse(`the shape is over the limit of ${LIMITS.columns} keys.`);
  if (keys.includes('__proto__')) refuse('a row cannot have the key __proto__. Choose another.');
  const entries = keys.flatMap((key) => entryOf(type, grouping, key, given[key]) ?? []);
  if (entries.length === 0) refuse('the shape selects nothing. Name a field, as in { id: true }.');
  if (entries.reduce((sum, entry) => sum + ('field' in entry ? sizeOf(entry.field) : 0), 0) > LIMITS.terms)
    refuse(`the shape is over the limit of ${LIMITS.terms} terms. Make it simpler.`);
  return { entries, grouping };
}

function entryOf(type: ModelType, grouping: Grouping, key: string, value: unknown): Entry | undefined {
  const [subject, model] = [associationsOf(type), type.name];
  if (value instanceof Expr) {
    return { key, field: compileValue(withShape(subject, { grouping }), key, value) };
  }
  if (value instanceof Aggregation) return { key, field: aggregateOf(grouping, key, value as Aggregation) };
  if (value instanceof Subset) {
    const { criteria, shape = true } = value;
    return { key, association: narrowable(subject.association(String(value.association))), criteria, shape };
  }
  const association = subject.findAssociation(key);
  const isLeftOut = value === false || value === undefined;
  if (association && typeof value !== 'string')
    return isLeftOut ? undefined : { key, association, criteria: {}, shape: value };
  if (isLeftOut) return undefined;
  if (value === true) return { key, field: findField(subject, key) ?? noSuchField(subject, key) };
  if (typeof value === 'string') return { key, field: fieldOnPath(type, key, value) };
  if (isPlainObject(value) && !type.table.findField(key)) subject.association(key);
  throw new QueryError(
    `${model}.select: ${quote(key)} takes true, a path, an expr, an aggregate or a subset, not ${kindOf(value)}.`,
    { model, field: key },
  );
}

/** A field, or the one at the end of a path such as `author.name`. */
function fieldOnPath(type: ModelType, key: string, path: string): Field {
  const names = path.split('.') as [string, ...string[]];
  return (
    type.table.findField(path) ??
    placedIn(type.table, key, () => fieldAt(associationsOf(type), pathOf(names)))
  );
}

function aggregateOf(grouping: Grouping, key: string, { name, given }: Aggregation): Field {
  const { model } = grouping.rows.table;
  const [argument] = given;
  if (given.length > 0 && typeof argument !== 'string' && !(argument instanceof Expr))
    throw new QueryError(
      `${model}.select: ${name}() takes a field, a path or an expr, not ${kindOf(argument)}.`,
      {
        model,
        field: key,
      },
    );
  const aggregate = AGGREGATE_FUNCTIONS.get(name.toLowerCase()) as AggregateFunction;
  return compileAggregate(grouping, key, aggregate, argument as string | Expr | undefined);
}
