import { bindingOf } from '../associations/association.js';
import { readOnce } from '../associations/read-once.js';
import { associationsOf } from '../associations/registry.js';
import { unloadOnRollback } from '../associations/unloading.js';
import type { TableHistory } from '../context/clock.js';
import { currentContext, type Context } from '../context/context.js';
import { NotFoundError } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import type { Stored } from '../fields/field-type.js';
import { groupBy } from '../language/group-by.js';
import { hasAnyKey, keyChunks, TRUE } from '../query/conditions.js';
import { tablesJoinedBy } from '../query/dependencies.js';
import { valueOf } from '../query/derived-field.js';
import { refuse } from '../query/field-tests.js';
import { queryOf } from '../query/query.js';
import type { Binding } from '../records/binding.js';
import { storedId, storedKey } from '../records/changes.js';
import { isNew, stateOf, type Entity } from '../records/entity.js';
import type { ModelType } from '../records/model-type.js';
import { idOfKey, type Key, type KeyId } from '../tables/keys.js';
import type { Row } from '../tables/table.js';

/** A computed field of an include that has been checked. */
export interface IncludedComputed {
  readonly type: ModelType;
  readonly name: string;
}

const loaded = new WeakMap<Entity, Map<string, { readonly value: unknown }>>();

function fieldOf({ type, name }: IncludedComputed): Field {
  const field = associationsOf(type).findComputed(name) as Field;
  if (type.table.primary.length === 0)
    refuse(field, 'a model with no primary key cannot load a computed field. Use select().');
  return field;
}

function checkSaved(field: Field, model: Entity): void {
  if (isNew(model))
    refuse(field, 'it is computed from the stored row, and this model is new. Save it first.');
}

function historiesOf({ history, source }: Binding, fields: readonly Field[]): TableHistory[] {
  return [history, ...tablesJoinedBy(TRUE, fields).map(({ name }) => source.history(name))];
}

/** The values of these fields in each model's row, be it soft-deleted or not. */
async function fetchValues(
  context: Context,
  binding: Binding,
  fields: readonly Field[],
  models: readonly Entity[],
): Promise<Map<KeyId, Row>> {
  const { table } = binding;
  const { primary } = table;
  const [columns, found] = [[...primary, ...fields], new Map<KeyId, Row>()];
  for (const keys of keyChunks(primary, models.map(storedKey)))
    for (const row of await binding.select(context, { ...queryOf(table, hasAnyKey(primary, keys)), columns }))
      found.set(idOfKey(row.slice(0, primary.length) as Key), row.slice(primary.length));
  return found;
}

/** Like an included association's, the property is not enumerable. With no value, it is there and not loaded. */
function put(
  context: Context,
  model: Entity,
  field: Field,
  stored: Stored | null | undefined,
  histories: readonly TableHistory[],
): void {
  const { name } = field;
  const own = loaded.get(model) ?? new Map<string, { readonly value: unknown }>();
  const entry = stored === undefined ? undefined : { value: valueOf(field, stored) };
  loaded.set(model, own);
  if (entry) own.set(name, entry);
  else own.delete(name);
  unloadOnRollback(
    context,
    () => histories,
    () => void (own.get(name) === entry && own.delete(name)),
  );
  Object.defineProperty(model, name, {
    configurable: true,
    get: () => loadedComputed(model, name),
    set: () =>
      refuse(field, 'it is computed, so it cannot be set. Change the fields that it is computed from.'),
  });
}

export function hasComputed(model: Entity, name: string): boolean {
  return loaded.get(model)?.has(name) === true;
}

/** The value of a computed field that must be loaded already. */
export function loadedComputed(model: Entity, name: string): unknown {
  const entry = loaded.get(model)?.get(name);
  if (entry) return entry.value;
  return refuse(
    fieldOf({ type: stateOf(model).type, name }),
    `it is not loaded, or its row is gone. Use include, or await model.load('${name}').`,
  );
}

/** Makes these computed fields properties, with one query for all the models of a type. */
export async function loadComputed(
  models: readonly Entity[],
  included: readonly IncludedComputed[],
): Promise<void> {
  const context = currentContext();
  for (const [type, own] of groupBy(included, (each) => each.type)) {
    const fields = own.map(fieldOf);
    const owners = models.filter((model) => stateOf(model).type === type);
    for (const [binding, group] of groupBy(owners, (model) => bindingOf(model, context))) {
      // A new model may stand in an included list, and must not keep the others from loading.
      const saved = group.filter((model) => !isNew(model));
      const [found, histories] = [
        await fetchValues(context, binding, fields, saved),
        historiesOf(binding, fields),
      ];
      for (const model of group) {
        const values = isNew(model) ? undefined : found.get(storedId(model) as KeyId);
        fields.forEach((field, n) => put(context, model, field, values?.[n], histories));
      }
    }
  }
}

/** What `getTotal()` returns. It renews the property, if the model has that or `asProperty` asks for it. */
export async function getComputed(model: Entity, name: string, asProperty = false): Promise<unknown> {
  const { type } = stateOf(model);
  const [context, field] = [currentContext(), fieldOf({ type, name })];
  checkSaved(field, model);
  const binding = bindingOf(model, context);
  const histories = historiesOf(binding, [field]);
  const values = await readOnce(context, model, storedId(model) as KeyId, {
    key: field.label,
    histories,
    idOf: (neighbour) => (stateOf(neighbour).type === type ? storedId(neighbour) : undefined),
    fetch: (owners) => fetchValues(context, binding, [field], owners),
  });
  if (!values)
    throw new NotFoundError(`${field.label}: the row has been deleted, so this cannot be computed.`, {
      model: type.name,
      field: name,
    });
  const [stored = null] = values;
  if (asProperty || Object.hasOwn(model, name)) put(context, model, field, stored, histories);
  return valueOf(field, stored);
}
