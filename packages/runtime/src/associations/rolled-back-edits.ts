import { currentContext } from '../context/context.js';
import type { Transaction } from '../context/transaction.js';
import { claimOn } from '../records/claim.js';
import { stateOf, type Entity } from '../records/entity.js';

// A transaction may edit an instance that it has found, and that others hold too. After a rollback the edit stays
// pending, so that the same save can be tried again. But a getter must not show it, so the first getter drops it.

export interface RolledBackEdit {
  readonly root: Transaction;
  readonly madeAt: number;
  readonly models: readonly Entity[];
  readonly undo: () => void;
  /** False once it has been dropped, or the program has gone on with it. */
  isPending: boolean;
}

const rolledBack = new WeakMap<Entity, RolledBackEdit[]>();

/** After the rollback of an edit that changed these models. */
export function noteRolledBackEdit(
  { root }: Transaction,
  madeAt: number,
  models: readonly Entity[],
  undo: () => void,
): RolledBackEdit {
  const edit = { root, madeAt, models, undo, isPending: true };
  for (const model of models) rolledBack.set(model, [...pendingOn(model), edit]);
  return edit;
}

function pendingOn(model: Entity): RolledBackEdit[] {
  return (stateOf(model).ownershipIfAny && rolledBack.get(model)?.filter(({ isPending }) => isPending)) ?? [];
}

/**
 * For a getter. Returns whether there were any. They stay for the hooks of a save that is trying them again, and
 * for an open transaction that may yet do so.
 */
export function dropRolledBackEdits(model: Entity): boolean {
  if (!stateOf(model).ownershipIfAny || !rolledBack.has(model)) return false;
  const claim = claimOn(model);
  if (claim && claim.transaction?.isOpen !== false) return false;
  const ours = currentContext().transaction?.root;
  const endedOn = (each: Entity): RolledBackEdit[] =>
    pendingOn(each).filter(({ root }) => !root.isOpen || root === ours);
  // Edits that share a model are undone together, since each undo expects what the next one has left.
  const connected = new Set(endedOn(model));
  for (const { models } of connected) for (const edit of models.flatMap(endedOn)) connected.add(edit);
  const edits = [...connected];
  for (const edit of edits.sort((a, b) => b.madeAt - a.madeAt)) {
    edit.isPending = false;
    edit.undo();
  }
  if (pendingOn(model).length === 0) rolledBack.delete(model);
  return edits.length > 0;
}

/** The program saves the model, or edits it further, so it wants what is pending. That holds unless this is rolled back too. */
export function keepRolledBackEdits(model: Entity): void {
  if (!stateOf(model).ownershipIfAny || !rolledBack.has(model)) return;
  const edits = pendingOn(model);
  for (const edit of edits) edit.isPending = false;
  currentContext().transaction?.onRollback(() => {
    for (const edit of edits) edit.isPending = true;
    rolledBack.set(model, [...new Set([...pendingOn(model), ...edits])]);
  });
}
