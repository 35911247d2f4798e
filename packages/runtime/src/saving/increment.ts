import { atomically } from '../context/atomically.js';
import { currentContext, onPrimary } from '../context/context.js';
import { QueryError, ValidationError } from '../errors/errors.js';
import { add, limitOf, negated } from '../fields/arithmetic.js';
import type { Field } from '../fields/field.js';
import { Problem, type Stored } from '../fields/field-type.js';
import { allOf, anyOf, compare, FALSE, isNull } from '../query/conditions.js';
import { queryOf, type Condition } from '../query/query.js';
import { live } from '../query/visibility.js';
import { fieldChanged } from '../records/changes.js';
import { isDeleted, isNew, stateOf, type Entity } from '../records/entity.js';
import { EXPIRED } from '../records/model-state.js';
import { computedBy, readComputed } from './computed.js';
import { cellsWith, withNextVersion, withUpdatedAt, updateAndRaiseVersion } from './managed.js';
import { checkCount, deletedError, staleError } from './missed-rows.js';
import { recordUpdate } from './recording.js';
import { keyConditions } from './stored-rows.js';

/** Has the database add to a field, so that no concurrent addition is lost. Null counts as 0. */
export async function increment(model: Entity, name: string, given: unknown): Promise<void> {
  const state = stateOf(model);
  const { type, binding } = state;
  const { table } = type;
  const field = table.field(name);
  const refuse = (reason: string): never => {
    throw new QueryError(`${field.label} cannot be incremented: ${reason}`, {
      model: type.name,
      field: field.name,
    });
  };
  type.checkWritable();
  if (field.type.family !== 'number') refuse('it is not a number.');
  if (field.definition.readOnly || field.definition.managed || table.primary.includes(field))
    refuse('Storm or the database keeps it. Use a field of your own.');
  if (isNew(model) || fieldChanged(model, field))
    refuse('it has a value that is not saved. Save the model first.');
  if (isDeleted(model)) throw deletedError(model);
  if (table.version && fieldChanged(model, table.version)) throw staleError(model, 'added');
  const amount = field.storeLoosely(given);
  if (amount instanceof Problem) return refuse(`the amount ${amount.message}.`);
  const misfit = field.type.misfit?.(amount, field.definition);
  if (misfit !== undefined) refuse(`the amount ${misfit}.`);

  const write = async (): Promise<void> => {
    const context = onPrimary(currentContext());
    context.transaction?.attempt?.touch(model);
    const own = allOf([keyConditions([model])[0]!, live(table)]);
    const [room, limit] = roomFor(field, amount);
    const cells = withUpdatedAt(
      table,
      table.fields.map(() => undefined),
    );
    const count = await updateAndRaiseVersion(
      context,
      binding!,
      false,
      allOf([own, room]),
      cells,
      cellsWith(table, field, amount),
    );
    checkCount(type, count, 1);
    if (count === 0) {
      if (!(await binding!.read(context, (store) => store.exists(queryOf(table, own)))))
        throw deletedError(model);
      throw new ValidationError([{ field: field.name, message: `${field.name} must be ${limit}` }], {
        model: type.name,
      });
    }
    const written = withNextVersion(
      model,
      cells.with(field.index, add(field, state.row![field.index]!, amount)),
    );
    recordUpdate(context, model, written, [field]);
    // Others may have added to it too, so the identity map reads it again.
    state.readAt = EXPIRED;
    await readComputed(context, binding!, [model], computedBy(binding!, written, false));
  };
  await (table.needsReadBack || type.needsTransaction ? atomically(write) : write());
}

/** The rows in which the sum stays within the field's limit, and that limit in words. */
function roomFor(field: Field, amount: Stored): [Condition, string] {
  const rising = Number(amount) >= 0;
  const limit = limitOf(field, rising);
  if (limit === undefined) return [allOf([]), ''];
  const fromNull = field.nullable && field.brokenRule(amount) === undefined ? isNull(field) : FALSE;
  return [
    anyOf([compare(field, rising ? '<=' : '>=', add(field, limit, negated(amount))), fromNull]),
    `at ${rising ? 'most' : 'least'} ${String(limit)}`,
  ];
}
