import type { Transaction } from '../context/transaction.js';
import { hasChanges, storedId } from '../records/changes.js';
import { stateOf, type Entity } from '../records/entity.js';
import type { KeyId } from '../tables/keys.js';
import type { BelongsTo } from './belongs-to.js';
import type { Edit } from './edits.js';
import type { HasMany } from './has-many.js';
import type { LoadedList } from './lists.js';
import type { RuntimeAssociation } from './runtime-associations.js';
import type { ToMany } from './to-many.js';

// What one model knows of its associations. The child is the truth: it belongs to whichever parent
// its key or its slot names. An owner only lists candidates, and its getters ask each of them.

declare module '../records/model-state.js' {
  interface Attachments {
    parents: readonly ParentSlot[];
    links: Links;
  }
}

/** The parent that a child's key stood for. It is never changed, so siblings share one. */
export interface ParentSlot {
  readonly via: BelongsTo;
  readonly parent: Entity | null;
  /** The key's properties at the time. Once they differ, the user has set the key by hand, and that wins. */
  readonly seen: readonly unknown[];
  /** `assigned` copies the parent's key on save; `removed` waits for the former owner's save. */
  readonly origin: 'loaded' | 'assigned' | 'removed';
  /** The parent's hasOne, when the child was set as that and takes the place of any other. */
  readonly replaces: HasMany | undefined;
  /** When the program gave the child this parent, and in which outermost transaction. */
  readonly madeAt: number;
  readonly madeIn: Transaction | undefined;
}

/** What an owner's save does with a child that has left. One that only moved has none. */
export interface Removal {
  readonly association: string;
  readonly deletes: boolean;
}

/** An owner's unsaved changes to the children that point at it through one key. */
export interface ChildChanges {
  readonly added: Set<Entity>;
  readonly departed: Map<Entity, Removal | undefined>;
  /** The last instance to be removed of each row, which another instance of it may take back. */
  removedRows?: Map<KeyId, Entity>;
}

/** What an included property last returned, and to whom. */
export interface CachedView {
  readonly revision: number;
  readonly transaction: Transaction | undefined;
  readonly value: unknown;
}

export class Links {
  /** For each association, its list and those of open transactions: see lists.ts. */
  readonly lists = new Map<ToMany, readonly LoadedList[]>();
  childChanges: Map<BelongsTo, ChildChanges> | undefined;
  edits: Set<Edit> | undefined;
  /** The children of edits that a rollback has left pending here, and withdrawn from the other side. */
  oneSided: Set<Entity> | undefined;
  views: Map<ToMany, CachedView> | undefined;
  /** What `describeAssociationsOn` added. */
  runtime: RuntimeAssociation<Entity>[] | undefined;

  changesThrough(via: BelongsTo): ChildChanges {
    let changes = (this.childChanges ??= new Map<BelongsTo, ChildChanges>()).get(via);
    if (!changes) this.childChanges.set(via, (changes = { added: new Set(), departed: new Map() }));
    return changes;
  }

  /** Whether a save of the model would write anything beneath it. */
  holdsChanges(): boolean {
    const beneath = new Set<Links>([this]);
    for (const each of beneath) {
      if (each.holdsEdits()) return true;
      for (const { loaded, appended } of [...each.lists.values()].flat()) {
        for (const child of [...loaded, ...appended]) {
          if (hasChanges(child)) return true;
          const links = linksIfAny(child);
          if (links) beneath.add(links);
        }
      }
    }
    return false;
  }

  holdsEdits(): boolean {
    return (
      Boolean(this.edits?.size) ||
      [...(this.childChanges?.values() ?? [])].some(({ added, departed }) => added.size + departed.size > 0)
    );
  }
}

const NO_PARENTS: readonly ParentSlot[] = [];

export function parentsOf(model: Entity): readonly ParentSlot[] {
  return stateOf(model).parents ?? NO_PARENTS;
}

export function linksIfAny(model: Entity): Links | undefined {
  return stateOf(model).links;
}

export function linksOf(model: Entity): Links {
  return (stateOf(model).links ??= new Links());
}

export function childChangesIfAny(owner: Entity, via: BelongsTo): ChildChanges | undefined {
  return linksIfAny(owner)?.childChanges?.get(via);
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
export function standsForRow(leaver: Entity, listed: Entity): boolean {
  const { deleted, writtenAt } = stateOf(leaver);
  return !deleted || stateOf(listed).readAt < writtenAt;
}
