import { tick } from '../context/clock.js';
import type { Entity } from '../records/entity.js';
import { edited, linksIfAny, linksOf, type Edit } from './links.js';

type Deferred = Pick<Edit, 'association' | 'owner' | 'apply'> & {
  readonly target?: Entity;
  readonly link?: Entity;
};

/** `set`, `add` and `remove` are synchronous. What they need the database for waits until the next getter or save. */
export function defer({ association, owner, target, link, apply }: Deferred): void {
  const holders = [owner, target, link].filter((holder) => holder !== undefined);
  const edit: Edit = { order: tick(), association, owner, target, holders, apply, done: false };
  openEdit(edit);
  edited(() => closeEdit(edit));
}

export function finishEdit(edit: Edit): void {
  closeEdit(edit);
  edited(() => openEdit(edit));
}

function openEdit(edit: Edit): void {
  edit.done = false;
  for (const holder of edit.holders) (linksOf(holder).edits ??= new Set()).add(edit);
}

export function closeEdit(edit: Edit): void {
  edit.done = true;
  for (const holder of edit.holders) linksIfAny(holder)?.edits?.delete(edit);
}

export function hasEdits(model: Entity): boolean {
  return (linksIfAny(model)?.edits?.size ?? 0) > 0;
}

/** The edits of these models, and of all that share one with them, in the order that they were made. */
export function editsAround(models: Iterable<Entity>): Edit[] {
  const reached = new Set(models);
  const edits = new Set<Edit>();
  for (const model of reached) {
    for (const edit of linksIfAny(model)?.edits ?? []) {
      edits.add(edit);
      for (const holder of edit.holders) reached.add(holder);
    }
  }
  return [...edits].sort((a, b) => a.order - b.order);
}
