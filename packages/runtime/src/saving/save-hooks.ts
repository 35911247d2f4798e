import { assignedParents, followKey } from '../associations/membership.js';
import { runtimeAssociationsOf } from '../associations/runtime-associations.js';
import type { Context } from '../context/context.js';
import type { Field } from '../fields/field.js';
import { isNew, stateOf, type Entity } from '../records/entity.js';
import { hasAfterCommit, hasAfterSave } from '../records/hooks.js';
import type { Cells } from '../tables/table.js';
import { Checker } from './checking.js';
import { checkSameDatabase, InvalidSave, type SaveEntry } from './save-entry.js';
import type { Binding } from '../records/binding.js';

/** Copies the keys of the model's saved parents, and returns the fields that wait for a new one. */
export function followParents(binding: Binding, model: Entity): Field[] | undefined {
  if (stateOf(model).parents === undefined) return undefined;
  return assignedParents(model).flatMap(({ via, parent }) => {
    if (isNew(parent)) return via.keys;
    checkSameDatabase(binding, parent);
    followKey(via, model, parent);
    return [];
  });
}

/** The field rules. Returns the cells to write, or undefined after it has reported what is wrong. */
export function checkRules(entry: SaveEntry, seeding: boolean): Cells | undefined {
  const checker = new Checker(entry.binding, seeding);
  const cells = checker.cellsOf(entry.model, followParents(entry.binding, entry.model));
  if (checker.issues.length === 0) return cells;
  entry.report(checker.issues);
  return undefined;
}

/** `beforeValidate`, the field rules, `validate` and `beforeSave`. Returns whether the model is valid. */
export async function runHooksBeforeWrite(entry: SaveEntry): Promise<boolean> {
  const { model, binding } = entry;
  const state = stateOf(model);
  const failed = (): boolean => {
    if (state.issues?.length) entry.report(state.issues);
    return Boolean(state.issues?.length);
  };

  followParents(binding, model);
  await model.beforeValidate();
  const checker = new Checker(binding);
  checker.cellsOf(model, followParents(binding, model));
  state.issues = [...(state.issues ?? []), ...checker.issues];
  if (checker.typesHold) await model.validate();
  if (failed()) return false;
  await model.beforeSave();
  return !failed();
}

/** Dependents first, so that each model's `afterSave` finds all that is below it done. */
export async function runHooksAfterWrite(
  { transaction }: Context,
  entries: readonly SaveEntry[],
): Promise<void> {
  for (const entry of entries.toSorted((a, b) => b.depth - a.depth)) {
    const { model } = entry;
    for (const association of runtimeAssociationsOf(model)) await association.save(model);
    if (hasAfterSave(model)) await model.afterSave();
    const { issues } = stateOf(model);
    if (issues?.length) {
      entry.report(issues);
      throw new InvalidSave();
    }
    if (hasAfterCommit(model)) transaction?.afterCommit(model, () => model.afterCommit());
  }
}
