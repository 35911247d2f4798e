import { currentContext } from '../context/context.js';
import type { Holder } from '../records/abandoned.js';
import { hasChanges, storedId } from '../records/changes.js';
import { stateOf, type Entity } from '../records/entity.js';
import type { KeyId } from '../tables/keys.js';
import type { BelongsTo } from './belongs-to.js';
import type { ToMany } from './to-many.js';

// What one model knows of its associations. The child is the truth: it belongs to whichever parent
// its key or its slot names. An owner only lists candidates, and its getters ask each of them.

/** The parent that a child's key stood for. It is never changed, so siblings share one. */
export interface ParentSlot {
  readonly via: BelongsTo;
  readonly parent: Entity | null;
  /** The key's properties at the time. Once they differ, the user has set the key by hand, and that wins. */
  readonly seen: readonly unknown[];
  /** `assigned` copies the parent's key on save; `removed` waits for the former owner's save. */
  readonly origin: 'loaded' | 'assigned' | 'removed';
}

/** What an owner's save does with a child that has left. One that only moved has none. */
export interface Removal {
  readonly association: string;
  readonly deletes: boolean;
}

/** An owner's unsaved changes to the children that point at it through one key. */
export interface Family {
  readonly added: Set<Entity>;
  readonly gone: Map<Entity, Removal | undefined>;
  /** The last instance to be removed of each row, which another instance of it may take back. */
  removedRows?: Map<KeyId, Entity>;
}

export interface List {
  readonly loadedAt: number;
  loaded: readonly Entity[];
  /** Children that were added and saved since. */
  appended: Entity[];
}

/** A change whose full effect depends on rows that may not be loaded, such as `setUsers([])`. */
export interface Edit {
  readonly order: number;
  readonly association: ToMany;
  readonly owner: Entity;
  /** The only target whose links it concerns, if there is just one. */
  readonly target: Entity | undefined;
  /** The models that wait for it. */
  readonly holders: readonly Entity[];
  done: boolean;
  /** Takes the stored children that it concerns. */
  apply(children: readonly Entity[]): void;
}

export interface View {
  readonly revision: number;
  readonly value: unknown;
}

export class Links implements Holder {
  readonly lists = new Map<ToMany, List>();
  families: Map<BelongsTo, Family> | undefined;
  edits: Set<Edit> | undefined;
  /** What the properties last answered. */
  views: Map<unknown, View> | undefined;
  /** What `describeAssociationsOn` added. */
  runtime: unknown;

  family(via: BelongsTo): Family {
    let family = (this.families ??= new Map<BelongsTo, Family>()).get(via);
    if (!family) this.families.set(via, (family = { added: new Set(), gone: new Map() }));
    return family;
  }

  holdsEdits(): boolean {
    return (
      Boolean(this.edits?.size) ||
      [...(this.families?.values() ?? [])].some(({ added, gone }) => added.size + gone.size > 0)
    );
  }

  holdsChanges(): boolean {
    const beneath = new Set<Links>([this]);
    for (const each of beneath) {
      if (each.holdsEdits()) return true;
      for (const { loaded, appended } of each.lists.values()) {
        for (const child of [...loaded, ...appended]) {
          if (hasChanges(child)) return true;
          const links = linksIfAny(child);
          if (links) beneath.add(links);
        }
      }
    }
    return false;
  }
}

const NO_PARENTS: readonly ParentSlot[] = [];
let changes = 0;

export function parentsOf(model: Entity): readonly ParentSlot[] {
  return (stateOf(model).parents as readonly ParentSlot[] | undefined) ?? NO_PARENTS;
}

export function linksIfAny(model: Entity): Links | undefined {
  return stateOf(model).links as Links | undefined;
}

export function linksOf(model: Entity): Links {
  return (stateOf(model).links ??= new Links()) as Links;
}

export function familyIfAny(owner: Entity, via: BelongsTo): Family | undefined {
  return linksIfAny(owner)?.families?.get(via);
}

/** Every instance that the owner holds of children through this key, whether or not they still belong to it. */
export function knownChildren(owner: Entity, via: BelongsTo): Entity[] {
  const family = familyIfAny(owner, via);
  const lists = [...(linksIfAny(owner)?.lists ?? [])].filter(([association]) => association.inverse === via);
  return [
    ...lists.flatMap(([, list]) => [...list.loaded, ...list.appended]),
    ...(family?.gone.keys() ?? []),
    ...(family?.added ?? []),
  ];
}

/** By the id of their rows. Of two instances of one row, the later wins. */
export function byRow(models: Iterable<Entity>): Map<KeyId, Entity> {
  const rows = new Map<KeyId, Entity>();
  for (const model of models) {
    const id = storedId(model);
    if (id !== undefined && !stateOf(model).deleted) rows.set(id, model);
  }
  return rows;
}

/** Whether a child that has left speaks for another instance with its key. A row made since its delete is another row. */
export function speaksFor(leaver: Entity, listed: Entity): boolean {
  const { deleted, rare } = stateOf(leaver);
  return !deleted || stateOf(listed).readAt < rare.writtenAt;
}

/** Rises with every change that may alter what an association's property answers. */
export function revision(): number {
  return changes;
}

export function revise(): void {
  changes++;
}

/** Notes a change by the user or a hook, with its way back. */
export function edited(undo: () => void): void {
  revise();
  currentContext().transaction?.onEdit(() => {
    undo();
    revise();
  });
}

/** Notes a change that follows from a write, with its way back. */
export function settled(undo: () => void): void {
  revise();
  currentContext().transaction?.onRollback(() => {
    undo();
    revise();
  });
}
