import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'kysely';
import type { DriverError } from '../../dialects/dialect.js';
import { TransactionError, UniqueViolationError } from '../../errors/errors.js';
import { LOCK_TABLE } from '../ledger.js';
import type { Link } from '../link.js';
import { falseOnConflict, waitForLock } from '../waiting.js';

const TABLE = sql.id(LOCK_TABLE);
const BEAT_MS = 1000;
const LOOK_MS = 500;
/** Looks are counted and not timed, since DDL stops the holder's beats and the other nodes' reads alike. */
const SILENT_LOOKS = 30;
const NO_SUCH_TABLE = 1146;

interface Holder {
  readonly owner: string;
  readonly beats: number;
}

/**
 * The migration lock in a Galera cluster, where GET_LOCK holds on one node only. It is the one row of a table that
 * exists while a migrator runs. The holder counts up in it, so that the lock of one that was killed can be taken over.
 */
export class ClusterLock {
  readonly #link: Link;
  readonly #owner = randomUUID();
  #lastSeen = '';
  #silentLooks = 0;

  constructor(link: Link) {
    this.#link = link;
  }

  async around<T>(work: () => Promise<T>): Promise<T> {
    const link = this.#link;
    await waitForLock(() => this.#take().catch(lostRace), LOOK_MS);
    const stop = new AbortController();
    const beating = this.#beat(stop.signal);
    link.beforeChange = (): Promise<void> => this.#checkHeld();
    try {
      return await work();
    } finally {
      link.beforeChange = undefined;
      stop.abort();
      await beating;
      await this.#checkHeld()
        .then(() => link.rows(sql`drop table ${TABLE}`))
        .catch(() => {});
    }
  }

  async #take(): Promise<boolean> {
    const link = this.#link;
    // Every node runs each CREATE, even one that does nothing.
    if ((await link.rows(link.dialect.schema.findTable(LOCK_TABLE))).length === 0)
      await link.rows(
        sql`create table if not exists ${TABLE} (id int primary key, owner char(36) not null, beats int not null) engine = InnoDB`,
      );
    const holder = await this.#holder();
    if (!holder) await link.rows(sql`insert into ${TABLE} values (1, ${this.#owner}, 0)`);
    else if (this.#seemsDead(holder))
      await link.rows(
        sql`update ${TABLE} set owner = ${this.#owner} where owner = ${holder.owner} and beats = ${holder.beats}`,
      );
    return (await this.#holder())?.owner === this.#owner;
  }

  #seemsDead({ owner, beats }: Holder): boolean {
    const seen = `${owner} ${beats}`;
    this.#silentLooks = seen === this.#lastSeen ? this.#silentLooks + 1 : 0;
    this.#lastSeen = seen;
    return this.#silentLooks >= SILENT_LOOKS;
  }

  async #holder(): Promise<Holder | undefined> {
    return (await this.#link.rows<Holder>(sql`select owner, beats from ${TABLE}`))[0];
  }

  /** A migrator that was only stalled must change nothing once another has taken over. */
  async #checkHeld(): Promise<void> {
    const holder = await this.#holder().catch((error) =>
      isMissingTable(error) ? undefined : Promise.reject(error as Error),
    );
    if (holder?.owner !== this.#owner)
      throw new TransactionError(
        'This migrator was silent for so long that another took over. Run it again when that one has finished.',
      );
  }

  /** On a connection of its own, since a data step keeps the migrator's in a transaction. */
  async #beat(signal: AbortSignal): Promise<void> {
    const pause = (): Promise<boolean> => sleep(BEAT_MS, true, { signal }).catch(() => false);
    while (await pause()) {
      await this.#link
        .beside(async (link) => {
          do await link.rows(sql`update ${TABLE} set beats = beats + 1 where owner = ${this.#owner}`);
          while (await pause());
        })
        .catch(() => {});
    }
  }
}

function isMissingTable(error: unknown): boolean {
  return ((error as Error).cause as DriverError | undefined)?.errno === NO_SUCH_TABLE;
}

/** Another migrator has put its row in, or has finished and dropped the table. */
function lostRace(error: unknown): false {
  return error instanceof UniqueViolationError || isMissingTable(error) ? false : falseOnConflict(error);
}
