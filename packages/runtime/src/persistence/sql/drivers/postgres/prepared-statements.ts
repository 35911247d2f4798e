import { createHash } from 'node:crypto';
import type { Step } from './pipeline.js';

/** The server keeps each prepared statement for as long as its connection lives. */
const MOST = 500;
const DATE = 1082;

/** What the connections of one pool share. */
export interface Preparing {
  allowed: boolean;
  /** It rises when a table may have changed. A statement keeps the types that its parameters had when it was prepared. */
  generation: number;
}

interface Prepared {
  readonly name: string;
  readonly types: string | undefined;
  /** When it was prepared; undefined while the server does not have it. */
  generation: number | undefined;
  /** The places of the parameters that the server takes as dates. */
  dates: readonly number[];
}

/** A pooler lets clients share a server's statements, so one name must never stand for two of them. */
function nameFor(sql: string, types: string | undefined): string {
  return `storm_${createHash('sha256')
    .update(JSON.stringify([sql, types]))
    .digest('hex')
    .slice(0, 32)}`;
}

/** The statements that the server has prepared for one connection. */
export class PreparedStatements {
  readonly #shared: Preparing;
  readonly #bySql = new Map<string, Prepared>();
  /** Those that have been sent, and whose parameters the server is still to describe. */
  readonly #parsing: Prepared[] = [];
  #sentIn = 0;

  constructor(shared: Preparing) {
    this.#shared = shared;
  }

  step(sql: string, types: string | undefined, values: readonly unknown[]): Step {
    const { allowed, generation } = this.#shared;
    let known = this.#bySql.get(sql);
    if (!allowed || (!known && this.#bySql.size >= MOST)) return unprepared(sql, values);
    if (!known || known.types !== types)
      this.#bySql.set(sql, (known = { name: nameFor(sql, types), types, generation: undefined, dates: [] }));
    // An instant for a date column: if the column became a timestamp, the old statement would go on dropping the time.
    const cuts = known.dates.length > 0 && known.dates.some((place) => String(values[place]).length > 10);
    const parse = known.generation !== generation || cuts;
    if (parse) {
      known.generation = undefined;
      this.#sentIn = generation;
      this.#parsing.push(known);
    }
    return { sql, values, name: known.name, parse };
  }

  /** The server has prepared the next statement, with parameters of these types. */
  described(types: readonly number[]): void {
    const prepared = this.#parsing.shift();
    if (!prepared) return;
    prepared.generation = this.#sentIn;
    prepared.dates = types.flatMap((type, place) => (type === DATE ? place : []));
  }

  /** After an error, the server skips the rest of what was sent. */
  failed(): void {
    this.#parsing.length = 0;
  }

  forgetAll(): void {
    for (const prepared of this.#bySql.values()) prepared.generation = undefined;
  }
}

export function unprepared(sql: string, values: readonly unknown[]): Step {
  return { sql, values, name: undefined, parse: true };
}
