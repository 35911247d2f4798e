import { tick } from '../context/clock.js';
import { currentContext } from '../context/context.js';
import type { Transaction } from '../context/transaction.js';
import { watchChanges, watchEdited } from '../records/rollback-watch.js';
import { hasChanges } from '../records/changes.js';
import { isNew, stateOf, type Entity } from '../records/entity.js';
import { acquire } from '../records/gate.js';
import { invalidateViews } from './revision.js';
import { keepRolledBackEdits, noteRolledBackEdit, type RolledBackEdit } from './rolled-back-edits.js';

// How changes to associations are undone. An edit is the program's, and stays pending after a rollback, on the
// model on which it was called and on the child.
// A hook's edit goes with its save, and any edit goes before a retry.

export type Undo = () => void;

/** The model on which `set`, `add` or `remove` was called, and the transaction in which it was. */
export interface EditOrigin {
  readonly model: Entity;
  readonly transaction: Transaction | undefined;
  /** In a transaction: all that the call has done. */
  readonly whole?: WholeEdit;
}

interface WholeEdit {
  readonly undos: Undo[];
  /** Those of its models that the transaction had found. */
  readonly found: Set<Entity>;
  rolledBack?: RolledBackEdit;
}

let origin: EditOrigin | undefined;
let collected: Undo[] | undefined;

export function editOrigin(): EditOrigin | undefined {
  return origin;
}

/** Runs a call of `set`, `add` or `remove` on this model. */
export function editing(model: Entity, edit: () => void): void {
  const { transaction } = currentContext();
  const isOurs = acquire(transaction, model);
  keepRolledBackEdits(model);
  if (!transaction?.isOpen || transaction.implicit) return editingFrom({ model, transaction }, edit);

  if (isOurs) watchEdited(transaction, model);
  const madeAt = tick();
  const whole: WholeEdit = { undos: [], found: new Set(isFound(model) ? [model] : []) };
  transaction.onRollback(() => {
    // A child whose key is as it was has nothing to show, and finders hand it out.
    const models = [...whole.found].filter((each) => each === model || hasChanges(each));
    if (models.length > 0)
      whole.rolledBack = noteRolledBackEdit(transaction, madeAt, models, () => undoAll(whole.undos));
  });
  editingFrom({ model, transaction, whole }, edit);
}

/** Whether the gate has given the current transaction this instance, which others may hold without knowing of that. */
function isFound(model: Entity): boolean {
  const root = currentContext().transaction?.root;
  return root !== undefined && !isNew(model) && stateOf(model).ownership.isReadBy(root);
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
  if (!hasChanges(child)) transaction?.attempt?.touch(child);
  const found = origin?.whole?.found;
  if (!found || found.has(child) || !isFound(child)) return;
  found.add(child);
  recordEdit(() => found.delete(child));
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
  let pending: Undo | undefined = withInvalidation(undo);
  // Whichever of these comes first undoes it.
  const once = (): void => {
    pending?.();
    pending = undefined;
  };
  collected?.push(once);
  origin?.whole?.undos.push(once);
  currentContext().transaction?.onEdit(once);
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
