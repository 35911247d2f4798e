import { assignedParents } from '../associations/membership.js';
import { currentContext } from '../context/context.js';
import { QueryError } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import { hasKey } from '../query/conditions.js';
import { queryOf } from '../query/query.js';
import type { Binding } from '../records/binding.js';
import { currentKey } from '../records/changes.js';
import { valuesOf, type Entity } from '../records/entity.js';
import { bindingForSave } from '../saving/save-entry.js';
import { idOfKey } from '../tables/keys.js';
import { madeUpValue } from './made-up-values.js';

const TRIES = 1000;

let counts = new WeakMap<Binding, number>();

/** Each test makes up the same values. */
export function restartFixtures(): void {
  counts = new WeakMap();
}

/** Makes up the required fields of new models, so that no unique key clashes with a row or with another of them. */
export async function fillFields(
  models: readonly Entity[],
  given: ReadonlyMap<Entity, ReadonlySet<Field>>,
): Promise<void> {
  const context = currentContext();
  const taken = new Map<readonly Field[], Map<unknown, Entity>>();
  const holderOf = (model: Entity, fields: readonly Field[]): Entity | undefined => {
    const key = currentKey(model, fields);
    if (!key) return undefined;
    const holders = taken.get(fields) ?? taken.set(fields, new Map()).get(fields)!;
    return holders.get(idOfKey(key)) ?? holders.set(idOfKey(key), model).get(idOfKey(key));
  };
  for (const model of models)
    for (const fields of bindingForSave(context, model).table.uniqueKeys) holderOf(model, fields);

  for (const model of models) {
    const binding = bindingForSave(context, model);
    const { table } = binding;
    const values = valuesOf(model);
    const keys = [
      ...assignedParents(model).flatMap(({ via }) => via.fields),
      ...table.foreignKeys.flatMap((key) => key.fields),
    ];
    const ours = (field: Field): boolean =>
      field !== table.auto && !keys.includes(field) && !given.get(model)?.has(field);
    const clashes = async (fields: readonly Field[]): Promise<boolean> => {
      const key = currentKey(model, fields);
      if (!key || !fields.some(ours)) return false;
      return (
        holderOf(model, fields) !== model ||
        binding.read(context, (store) => store.exists(queryOf(table, hasKey(fields, key))))
      );
    };

    let open = table.fields.filter(
      (field) => ours(field) && values[field.name] === undefined && needsValue(binding, field),
    );
    for (let tries = 0; ; tries++) {
      const n = (counts.get(binding) ?? 0) + 1;
      counts.set(binding, n);
      for (const field of open) values[field.name] = madeUpValue(field, n);
      open = [];
      // A default clashes as soon as two fixtures have it, and is then made up too.
      for (const fields of table.uniqueKeys) if (await clashes(fields)) open.push(...fields.filter(ours));
      if (open.length === 0) break;
      if (tries < TRIES) continue;
      throw new QueryError(`fixture() has run out of unique values for ${open[0]!.label}. Give it one.`, {
        model: table.model,
        field: open[0]!.name,
      });
    }
  }
}

/** What the database would compute must be made up where there is none. */
function needsValue({ source }: Binding, field: Field): boolean {
  const { defaultSql, readOnly } = field.definition;
  if (defaultSql === undefined && !readOnly) return true;
  return !source.persistence.runsSql && (defaultSql !== undefined || field.computed);
}
