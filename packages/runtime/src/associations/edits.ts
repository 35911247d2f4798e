import { tick } from '../context/clock.js';
import { currentContext } from '../context/context.js';
import type { Entity } from '../records/entity.js';
import type { KeyId } from '../tables/keys.js';
import { readRowsEarly } from './edit-rows.js';
import { linksIfAny, linksOf } from './links.js';
import type { ToMany } from './to-many.js';
import { editOrigin, recordEdit, recordSideEffect, type EditOrigin } from './undo.js';

/**
 * `set`, `add` and `remove` are synchronous, and change the instances at hand at once. What they mean for rows that
 * are not loaded is one of these, which the next getter or save resolves.
 *
 * - `clear`: the owner loses its stored children, but for those that are added again.
 * - `unlink`: the owner loses its stored links to one target.
 * - `link`: a new link gives way to a stored one between the same two models.
 */
export type EditRequest = { readonly association: ToMany; readonly owner: Entity } & (
  | { readonly kind: 'clear'; readonly target?: undefined }
  | { readonly kind: 'unlink'; readonly target: Entity }
  | { readonly kind: 'link'; readonly target: Entity; readonly link: Entity }
);

export type Edit = EditRequest & {
  readonly madeAt: number;
  readonly origin: EditOrigin | undefined;
  /** The models whose getters and saves resolve it. */
  holders: readonly Entity[];
  state: 'open' | 'resolving' | 'closed';
  /** The ids of the rows that it concerned when it was made. A row made later is not among them. */
  rows: ReadonlySet<KeyId> | undefined;
};

export function deferEdit(request: EditRequest): void {
  const { kind, owner, target } = request;
  const holders = [owner, ...(target ? [target] : []), ...(request.kind === 'link' ? [request.link] : [])];
  const edit: Edit = {
    ...request,
    madeAt: tick(),
    origin: editOrigin(),
    holders,
    state: 'open',
    rows: undefined,
  };
  openEdit(edit);
  recordEdit(() => closeEdit(edit));
  recordSideEffect(owner, () => closeEdit(edit));
  if (target) recordSideEffect(target, () => release(edit, target));
  if (kind !== 'link') readRowsEarly(edit);
}

export function finishEdit(edit: Edit): void {
  closeEdit(edit);
  recordEdit(() => openEdit(edit));
}

function openEdit(edit: Edit): void {
  edit.state = 'open';
  for (const holder of edit.holders) (linksOf(holder).edits ??= new Set()).add(edit);
}

export function closeEdit(edit: Edit): void {
  edit.state = 'closed';
  for (const holder of edit.holders) linksIfAny(holder)?.edits?.delete(edit);
}

function release(edit: Edit, holder: Entity): void {
  edit.holders = edit.holders.filter((each) => each !== holder);
  linksIfAny(holder)?.edits?.delete(edit);
}

/** The model's edits, less those that another open transaction has made, and rolled-back ones that no save has taken up. */
function editsOf(model: Entity): Edit[] {
  const root = currentContext().transaction?.root;
  return [...(linksIfAny(model)?.edits ?? [])].filter(({ origin }) => {
    const maker = origin?.transaction?.root;
    return (!maker?.isOpen || maker === root) && !origin?.whole?.rolledBack?.isPending;
  });
}

export function hasEdits(model: Entity): boolean {
  return (linksIfAny(model)?.edits?.size ?? 0) > 0;
}

/**
 * The edits of these models, those that were made on these parents, and all that may concern the same rows, in the
 * order that they were made. Two posts' edits of one tag concern different rows, and stay apart.
 */
export function editsAround(models: Iterable<Entity>, parents: Iterable<Entity>): Edit[] {
  const edits = new Set<Edit>();
  const [owners, targets] = [new Set<Entity>(), new Set<Entity>()];
  const addOwner = (model: Entity): void => {
    if (owners.has(model)) return;
    owners.add(model);
    for (const edit of editsOf(model)) edits.add(edit);
  };
  const addTarget = (model: Entity): void => {
    if (targets.has(model)) return;
    targets.add(model);
    for (const edit of editsOf(model)) if (edit.owner === model) edits.add(edit);
  };
  for (const model of models) addOwner(model);
  for (const parent of parents) addTarget(parent);
  for (const { owner, target } of edits) {
    addOwner(owner);
    if (target) addTarget(target);
  }
  return [...edits].sort((a, b) => a.madeAt - b.madeAt);
}
