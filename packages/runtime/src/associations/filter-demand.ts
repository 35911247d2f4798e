import type { Batch } from '../records/batch.js';

/** How many filters are read for a whole batch on trust, while no second owner has asked for any of them. */
const TRUSTED = 4;
/** What is read ahead stays with its batch, which may live long. */
const MOST_KEPT = 50;

interface Demand {
  /** The filters that have been read ahead, from the oldest, and whether each has been asked for since. */
  readonly read: Map<string, boolean>;
  /** How often each of the others has been asked for. */
  readonly asked: Map<string, number>;
}

const demands = new WeakMap<Batch, Demand>();

/** A filter that differs for each owner must not read the whole batch each time. So each wasted read doubles the proof needed. */
export function isWorthReadingAhead(batch: Batch, filter: string): boolean {
  const { read, asked } = demands.get(batch) ?? {
    read: new Map<string, boolean>(),
    asked: new Map<string, number>(),
  };
  demands.set(batch, { read, asked });
  if (read.has(filter)) {
    read.set(filter, true);
    return true;
  }
  if (asked.size >= MOST_KEPT) asked.clear();
  const times = (asked.get(filter) ?? 0) + 1;
  asked.set(filter, times);
  const wasted = [...read.values()].filter((used) => !used).length;
  if (times < 2 ** (wasted + 1 - TRUSTED)) return false;
  const [oldest] = read.keys();
  if (oldest !== undefined && read.size >= MOST_KEPT) {
    read.delete(oldest);
    batch.ahead?.delete(oldest);
  }
  read.set(filter, false);
  return true;
}
