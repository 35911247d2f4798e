import type { Transaction } from '../context/transaction.js';
import type { KeyId } from '../tables/keys.js';
import type { Entity } from './entity.js';

/** About the query that read some rows. */
export interface Read {
  /** From before the query. */
  readonly readAt: number;
  readonly locked?: boolean | undefined;
  /** The program has not asked for these very rows, so a pending change that clashes with one is no error yet. */
  readonly lenient?: boolean | undefined;
  /** It loads an association, for neighbours too. The models are handed out when a getter asks for them. */
  readonly forLater?: boolean | undefined;
  /** Instances that the program may hold, such as those of a list that is read again. They may have changes. */
  readonly held?: ReadonlyMap<KeyId, Entity> | undefined;
  /** A held instance comes before the scope's own. */
  readonly prefersHeld?: boolean | undefined;
  /** The program itself has put the held instances where they are, so one that is abandoned will do if it knows of that. */
  readonly chosenByProgram?: boolean | undefined;
}

/** The rows of a read are no older than this moment. */
export function asOf(root: Transaction | undefined, { readAt, locked }: Read): number {
  const snapshot = root?.isolation === 'repeatable read' || root?.isolation === 'serializable';
  return snapshot && !locked ? root.startedAt : readAt;
}
