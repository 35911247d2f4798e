import { atomically } from '../context/atomically.js';
import { currentContext } from '../context/context.js';
import { QueryError } from '../errors/errors.js';
import { kindOf } from '../errors/wording.js';
import type { Field } from '../fields/field.js';
import type { Binding } from '../records/binding.js';
import { rowsByKey } from '../records/find-by-key.js';
import type { ModelType } from '../records/model-type.js';
import { idOfKey, keyIn, type Key } from '../tables/keys.js';
import type { Cells } from '../tables/table.js';
import { valuesFrom } from './attributes.js';
import { cellsToInsert } from './cells.js';
import { writableBinding } from './set-based.js';
import { leavesKey, statementsFor } from './statements.js';

/** The values of each row, by field index. */
export function valuesOfRows(type: ModelType, method: string, rows: unknown, forOne: string): unknown[][] {
  if (typeof rows === 'object' && rows !== null && Symbol.iterator in rows)
    return Array.from(rows as Iterable<unknown>, (row) => valuesFrom(type, row, method));
  throw new QueryError(
    `${type.name}.${method} takes a list of attributes, not ${kindOf(rows)}. For one row, use ${forOne}().`,
    {
      model: type.name,
    },
  );
}

/** The fields that an option lists. */
export function fieldsListed(
  { table, name: model }: ModelType,
  method: string,
  option: string,
  names: unknown,
): Field[] {
  if (Array.isArray(names) && names.every((name) => typeof name === 'string'))
    return names.map((name) => table.field(name));
  throw new QueryError(`${model}.${method}: ${option} is a list of fields' names, not ${kindOf(names)}.`, {
    model,
  });
}

function cellsOfRows(binding: Binding, rows: unknown): Cells[] {
  return valuesOfRows(binding.type, 'insertAll', rows, 'create').map((values, place) =>
    cellsToInsert(binding, values, place),
  );
}

/** It returns how many rows it inserted. */
export async function insertAll(type: ModelType, rows: unknown, skipDuplicates: boolean): Promise<number> {
  const binding = writableBinding(type);
  const { table } = type;
  const groups = statementsFor(cellsOfRows(binding, rows));
  const insert = async (): Promise<number> => {
    let count = 0;
    for (const group of groups) {
      // A row that gives no value has none that could be a duplicate, and no place for the clause.
      if (skipDuplicates && group[0]?.some((cell) => cell !== undefined)) {
        count += await binding.write(currentContext(), false, (store) => store.insertOrSkip(table, group));
      } else {
        await binding.write(currentContext(), false, (store) => store.insert(table, group, false));
        count += group.length;
      }
    }
    return count;
  };
  return groups.length > 1 ? atomically(insert) : insert();
}

/** It returns these fields of each row, as they were stored, in the order given. */
export async function insertAllReturning(
  type: ModelType,
  rows: unknown,
  returning: unknown,
): Promise<object[]> {
  const binding = writableBinding(type);
  const { table, name: model } = type;
  const fields = fieldsListed(type, 'insertAll', 'returning', returning);
  const groups = statementsFor(cellsOfRows(binding, rows), table);
  const readsBack = fields.some((field) => !table.primary.includes(field));
  const insert = async (): Promise<object[]> => {
    const context = currentContext();
    const keys: Key[] = [];
    for (const group of groups) {
      const wantKeys = leavesKey(table, group[0] as Cells);
      const chosen = await binding.write(context, false, (store) => store.insert(table, group, wantKeys));
      for (const key of wantKeys ? chosen : group.map((cells) => keyIn(cells, table.primary) as Key))
        keys.push(key);
    }
    const stored = readsBack ? await rowsByKey(context, binding, table.primary, keys) : undefined;
    return keys.map((key) => {
      const row = stored?.get(idOfKey(key));
      if (stored && !row)
        throw new QueryError(
          `${model}.insertAll: a row cannot be read back, as when a trigger changes its key. Nothing was inserted.`,
          { model },
        );
      const valueOf = (field: Field): unknown =>
        field.revive((row ? row[field.index] : key[table.primary.indexOf(field)]) ?? null);
      return Object.fromEntries(
        fields.map((field, n) => [(returning as string[])[n], valueOf(field)]),
      ) as object;
    });
  };
  return groups.length > 1 || (readsBack && groups.length > 0) ? atomically(insert) : insert();
}
