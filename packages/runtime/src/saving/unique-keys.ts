import { QueryError } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import { namesOf } from '../persistence/violations.js';
import type { ModelType } from '../records/model-type.js';
import type { Table } from '../tables/table.js';

export function listOfKeys(table: Table): string {
  return `The keys are: ${table.uniqueKeys.map(namesOf).join('; ')}.`;
}

/** The unique key that the option `on` names. The default is the primary key. */
export function uniqueKeyNamed(
  { table, name: model }: ModelType,
  method: string,
  on: unknown,
): readonly Field[] {
  const names: unknown[] =
    on === undefined ? table.primary.map((field) => field.name) : Array.isArray(on) ? on : [on];
  const fields = table.fieldsNamed(names.map(String));
  const key = table.uniqueKeys.find(
    (each) => each.length === fields.length && each.every((field) => fields.includes(field)),
  );
  if (key) return key;
  throw new QueryError(
    `${model}.${method}: on must name a unique key, or two callers could both insert. ${listOfKeys(table)}`,
    { model },
  );
}
