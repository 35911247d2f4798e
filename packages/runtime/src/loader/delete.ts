import { QueryError } from '../errors/errors.js';
import { checkOptions, isPlainObject } from '../errors/options.js';
import { flagOf } from '../model/find-options.js';
import { TRUE } from '../query/conditions.js';
import { keyOrder } from '../query/order.js';
import type { Query } from '../query/query.js';
import type { Binding } from '../records/binding.js';
import type { ModelType } from '../records/model-type.js';
import { deleteMatching, guardedQuery, writableBinding } from '../saving/set-based.js';

/** The second argument of `deleteBy`, and the only one of `deleteAll`. */
export interface DeleteOptions {
  /** With false, the rows go in one statement, with no hooks and no dependents. */
  readonly hooks?: boolean | undefined;
  /** The rows of a `softDelete` model go for good, those that were soft-deleted included. */
  readonly force?: boolean | undefined;
}

const OPTIONS = ['hooks', 'force'];

export function deleteBy(
  type: ModelType,
  criteria: unknown,
  options: DeleteOptions | undefined,
): Promise<number> {
  checkOptions(`${type.name}.deleteBy`, options, OPTIONS);
  const binding = writableBinding(type);
  return deleting(
    binding,
    'deleteBy',
    guardedQuery(type, criteria, 'deleteBy', 'If that is meant, use deleteAll().'),
    options,
  );
}

export function deleteAll(type: ModelType, options: DeleteOptions | undefined): Promise<number> {
  const { table, name: model } = type;
  if (
    options !== undefined &&
    !(isPlainObject(options) && Object.keys(options).every((key) => OPTIONS.includes(key)))
  ) {
    throw new QueryError(
      `${model}.deleteAll takes only { hooks, force }, and deletes every row. For criteria, use deleteBy().`,
      { model },
    );
  }
  return deleting(
    writableBinding(type),
    'deleteAll',
    { table, where: TRUE, order: keyOrder(table) },
    options,
  );
}

function deleting(
  binding: Binding,
  method: string,
  query: Query,
  options: DeleteOptions | undefined,
): Promise<number> {
  const { name } = binding.type;
  return deleteMatching(
    binding,
    query,
    flagOf(name, method, 'hooks', options?.hooks, true),
    flagOf(name, method, 'force', options?.force),
  );
}
