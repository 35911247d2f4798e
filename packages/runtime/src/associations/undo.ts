import { currentContext } from '../context/context.js';
import type { Transaction } from '../context/transaction.js';
import { watchChanges, watchEdited } from '../records/abandoning.js';
import { isNew, type Entity } from '../records/entity.js';
import { acquire } from '../records/gate.js';
import { invalidateViews } from './revision.js';

// How changes to associations are undone. An edit is the program's, and stays pending after a rollback, on the
// model on which it was called and on the child.
// A hook's edit goes with its save, and any edit goes before a retry.

export type Undo = () => void;

/** The model on which `set`, `add` or `remove` was called, and the transaction in which it was. */
export interface EditOrigin {
  readonly model: Entity;
  readonly transaction: Transaction | undefined;
}

let origin: EditOrigin | undefined;
let collected: Undo[] | undefined;

export function editOrigin(): EditOrigin | undefined {
  return origin;
}

/** Runs a call of `set`, `add` or `remove` on this model. */
export function editing(model: Entity, edit: () => void): void {
  const { transaction } = currentContext();
  if (acquire(transaction, model) && transaction?.isOpen && !transaction.implicit)
    watchEdited(transaction, model);
  editingFrom({ model, transaction }, edit);
}

/** Runs the rest of an edit that was made earlier. */
export function editingFrom(from: EditOrigin | undefined, edit: () => void): void {
  const outer = origin;
  origin = from;
  try {
    edit();
  } finally {
    origin = outer;
  }
}

/** Before an edit changes a child. */
export function beforeEditOf(child: Entity): void {
  const { transaction } = currentContext();
  if (acquire(transaction, child) && transaction?.isOpen && !transaction.implicit)
    watchChanges(transaction, child);
}

/** Adds to `undos` the way back from each edit that `work` makes. */
export function collectingUndos<T>(undos: Undo[], work: () => T): T {
  const outer = collected;
  collected = undos;
  try {
    const result = work();
    for (const undo of undos) outer?.push(undo);
    return result;
  } finally {
    collected = outer;
  }
}

export function undoAll(undos: Undo[]): void {
  for (const undo of undos.splice(0).reverse()) undo();
}

function withInvalidation(undo: Undo): Undo {
  invalidateViews();
  return () => {
    undo();
    invalidateViews();
  };
}

/** For a change by the program or a hook. It is undone if its hook's save or its `create` fails, and before a retry. */
export function recordEdit(undo: Undo): void {
  const wayBack = withInvalidation(undo);
  collected?.push(wayBack);
  currentContext().transaction?.onEdit(wayBack);
}

/** For an edit that has reached another parent than the model on which it was called. A rollback withdraws it there. */
export function recordSideEffect(
  other: Entity,
  withdraw: (transaction: Transaction, edited: Entity) => void,
): void {
  const { model, transaction } = origin ?? {};
  if (!model || model === other || !transaction?.root.isOpen || transaction.implicit) return;
  transaction.onRollback(
    withInvalidation(() => {
      if (!isNew(other)) withdraw(transaction, model);
    }),
  );
}

/** For a change that follows from a write. Any rollback undoes it. */
export function recordWrite(undo: Undo = () => {}): void {
  const wayBack = withInvalidation(undo);
  currentContext().transaction?.onRollback(wayBack);
}
