import { assignedParents } from '../associations/membership.js';
import type { Context } from '../context/context.js';
import { explicitRoot } from '../context/transaction.js';
import { UnsupportedError, type ValidationIssue } from '../errors/errors.js';
import { noteSavedThrough } from '../records/rollback-watch.js';
import type { Binding } from '../records/binding.js';
import { stateOf, type Entity } from '../records/entity.js';

/** Rolls back a save that has reported its issues. */
export class InvalidSave extends Error {}

/** One model in a save, and how the save came to it. */
export class SaveEntry {
  readonly model: Entity;
  readonly from: SaveEntry | undefined;
  readonly depth: number;
  stage: 'reached' | 'prepared' | 'buffered' | 'written' | 'invalid' = 'reached';
  readonly #association: string;
  readonly #context: Context;
  #binding: Binding | undefined;
  #isNoted = false;

  constructor(context: Context, model: Entity, from?: SaveEntry, association = '') {
    this.#context = context;
    this.model = model;
    this.from = from;
    this.#association = association;
    this.depth = from ? from.depth + 1 : 0;
  }

  /** A new model goes to the database of the model that led to it. */
  get binding(): Binding {
    const { binding, type } = stateOf(this.model);
    return (this.#binding ??=
      binding ??
      this.from?.binding.related(type, this.#context) ??
      bindingForSave(this.#context, this.model));
  }

  /** Tells the transaction through which owners the save came to the model, for it to be tried again after a rollback. */
  notePath(): void {
    const root = explicitRoot(this.#context.transaction);
    if (!root) return;
    for (let entry = this as SaveEntry; entry.from && !entry.#isNoted; entry = entry.from) {
      entry.#isNoted = true;
      noteSavedThrough(root, entry.model, entry.from.model);
    }
  }

  /** Gives the issues to this model, and, under the association's name, to the one whose save this is. */
  report(issues: readonly ValidationIssue[]): void {
    const own = stateOf(this.model);
    own.issues = [...issues];
    const path: string[] = [];
    let root: SaveEntry | undefined;
    for (let entry = this.from && (this as SaveEntry); entry?.from; entry = root = entry.from)
      path.push(entry.#association);
    if (!root) return;
    const prefix = path.reverse().join('.');
    const passed = issues.map(({ field, message }) => ({
      message,
      field: field === undefined ? prefix : `${prefix}.${field}`,
    }));
    (stateOf(root.model).issues ??= []).push(...passed);
  }
}

/** The model's database. A new one goes where its parents are, or else to the current one. */
export function bindingForSave(context: Context, model: Entity): Binding {
  const { binding, type, parents } = stateOf(model);
  if (binding) return binding;
  for (const { parent } of parents ? assignedParents(model) : []) {
    const theirs = stateOf(parent).binding;
    if (theirs && theirs.source !== theirs.type.pinned) return theirs.related(type, context);
  }
  return type.binding(context);
}

/** A key means nothing in another database. Only `beVolatile()` may part a child from its parent. */
export function checkSameDatabase(child: Binding, parent: Entity): void {
  const theirs = stateOf(parent).binding!;
  if (theirs.source === child.source || theirs.type.pinned || child.type.pinned) return;
  const model = child.type.name;
  throw new UnsupportedError(
    `${model} and its ${theirs.type.name} are from different databases. Load both from one, or set the key itself.`,
    { model },
  );
}
