import { messageOf } from '../errors/errors.js';
import { dataAtRisk } from './data-at-risk.js';
import { committing } from './ddl.js';
import { engineOf } from './engines.js';
import { failure, MigrationError, type Direction } from './failure.js';
import { stepsHash, type MigrationFile } from './files.js';
import { Ledger, type Entry } from './ledger.js';
import type { Link } from './link.js';
import { StepExecutor } from './step-executor.js';

/** Where one migration stands in one database. `missing` is applied but has no file. */
export interface MigrationStatus {
  readonly name: string;
  readonly state: 'applied' | 'pending' | 'partial' | 'edited' | 'missing';
}

/** Applies and reverts the migrations of one folder on one connection. */
export class Migrator {
  readonly #link: Link;
  readonly #files: readonly MigrationFile[];
  readonly #ledger: Ledger;

  constructor(link: Link, files: readonly MigrationFile[]) {
    this.#link = link;
    this.#files = files;
    this.#ledger = new Ledger(link);
  }

  async status(): Promise<MigrationStatus[]> {
    const entries = await this.#ledger.entries();
    const stateOf = (file: MigrationFile, entry: Entry | undefined): MigrationStatus['state'] => {
      if (!entry) return 'pending';
      if (entry.state === 'reverting' || entry.state === 'stuck') return 'partial';
      // The step at which a migration stopped, and those after it, may be mended.
      if (entry.state !== 'applied')
        return stepsHash(file.up.slice(0, entry.steps_done)) === entry.steps_hash ? 'partial' : 'edited';
      const sameSource = !entry.source_hash || !file.sourceHash || entry.source_hash === file.sourceHash;
      return sameSource && stepsHash(file.up) === entry.steps_hash ? 'applied' : 'edited';
    };
    const known = this.#files.map((file) => ({
      name: file.name,
      state: stateOf(file, entries.get(file.name)),
    }));
    const missing = [...entries.keys()].filter((name) => !this.#files.some((file) => file.name === name));
    return [...known, ...missing.map((name) => ({ name, state: 'missing' as const }))];
  }

  /** Applies what is pending, and answers the names. */
  async up(acceptEdits: boolean, onApplied?: (name: string) => void): Promise<string[]> {
    // Most starts of an application have nothing to apply, and need not wait for each other.
    if (!acceptEdits && (await this.pending()).length === 0) return [];
    return this.#locked(async () => {
      if (acceptEdits) await this.#inTransaction(() => this.#acceptEdits());
      const applied: string[] = [];
      for (const file of await this.pending()) {
        if (!(await this.#atomically(file, () => this.#advance(file, 'up', false)))) continue;
        applied.push(file.name);
        onApplied?.(file.name);
      }
      return applied;
    });
  }

  /** Reverts the last migration, and answers its name. */
  down(allowDataLoss: boolean): Promise<string | undefined> {
    return this.#locked(async () => {
      const file = await this.#last();
      const revert = async (): Promise<boolean> => {
        if (file && (await this.#last()) === file) return this.#advance(file, 'down', allowDataLoss);
        throw new MigrationError(
          'Another migrator has changed the database meanwhile, so nothing was reverted. Look at its status first.',
        );
      };
      return file && (await this.#atomically(file, revert)) ? file.name : undefined;
    });
  }

  /** Records migrations as applied without running them. */
  record(files: readonly MigrationFile[]): Promise<void> {
    return this.#locked(() =>
      this.#inTransaction(async () => {
        await this.#ledger.create();
        const entries = await this.#ledger.entries();
        for (const file of files)
          await this.#ledger.write(entryFor(file, 'applied', file.up.length), entries.has(file.name));
      }),
    );
  }

  /** What `up` would run, once it has checked that the files and the database tell one story. */
  async pending(): Promise<MigrationFile[]> {
    const status = await this.#sound();
    const open = this.#files.filter((_, n) => status[n]!.state !== 'applied');
    const missing = status.find(({ state }) => state === 'missing');
    // An older release may well start against a newer database, as long as it has nothing to apply.
    if (missing && open.length > 0) {
      throw new MigrationError(
        `The database has applied ${missing.name}, which is not among these files, and not ${open[0]!.name}. Two branches each added a migration: revert ${missing.name} from its own branch first.`,
      );
    }
    return open;
  }

  /** Goes through what is pending on a link that records its statements. */
  async rehearse(files: readonly MigrationFile[]): Promise<void> {
    const entries = await this.#ledger.entries();
    if (files.length > 0) await this.#ledger.create();
    for (const file of files) {
      this.#link.record!(`-- ${file.name}`);
      await this.#atomically(file, async () => {
        const executor = new StepExecutor(this.#link);
        for (let n = entries.get(file.name)?.steps_done ?? 0; n < file.up.length; n++)
          await executor.run(file.up, n);
        await this.#ledger.write(entryFor(file, 'applied', file.up.length), entries.has(file.name));
      });
    }
  }

  async #last(): Promise<MigrationFile | undefined> {
    const last = (await this.#sound()).findLast(({ state }) => state !== 'pending');
    if (last?.state === 'missing')
      throw new MigrationError(
        `The last migration, ${last.name}, has no file here. Revert it from the checkout that has it.`,
      );
    return this.#files.find(({ name }) => name === last?.name);
  }

  async #sound(): Promise<MigrationStatus[]> {
    const status = await this.status();
    const edited = status.find(({ state }) => state === 'edited');
    if (!edited) return status;
    throw new MigrationError(
      `${edited.name} was edited after it was applied, so nothing was run. Restore it, and put the change in a new migration; or, if the edit changes nothing, run up with --accept-edits.`,
    );
  }

  async #acceptEdits(): Promise<void> {
    const [status, entries] = [await this.status(), await this.#ledger.entries()];
    for (const file of this.#files.filter((_, n) => status[n]!.state === 'edited')) {
      const { state, steps_done: done } = entries.get(file.name)!;
      await this.#ledger.write(entryFor(file, state, state === 'applied' ? file.up.length : done), true);
    }
  }

  #locked<T>(work: () => Promise<T>): Promise<T> {
    return engineOf(this.#link).locked?.(this.#link, work) ?? work();
  }

  #inTransaction<T>(work: () => Promise<T>): Promise<T> {
    return engineOf(this.#link).atomically?.(this.#link, work) ?? work();
  }

  async #atomically<T>({ name }: MigrationFile, work: () => Promise<T>): Promise<T> {
    try {
      return await this.#inTransaction(work);
    } catch (cause) {
      throw cause instanceof MigrationError
        ? cause
        : new MigrationError(`${name} failed: ${messageOf(cause)}`, { cause });
    }
  }

  /** Answers false when another migrator has got there first. */
  async #advance(file: MigrationFile, direction: Direction, allowDataLoss: boolean): Promise<boolean> {
    const link = this.#link;
    const entries = await this.#ledger.entries();
    const entry = entries.get(file.name);
    if (direction === 'up' ? entry?.state === 'applied' : !entry) return false;
    const previous = this.#files[this.#files.indexOf(file) - 1];
    if (direction === 'up' && previous && !entries.has(previous.name))
      throw new MigrationError(
        `Another migrator has reverted ${previous.name} meanwhile, so ${file.name} was not applied. Run up again.`,
      );
    const [running, failed] =
      direction === 'up' ? (['applying', 'stopped'] as const) : (['reverting', 'stuck'] as const);
    const resumed = entry?.state === running || entry?.state === failed;
    if (entry && entry.state !== 'applied' && !resumed) {
      throw new MigrationError(
        `${file.name} stopped halfway on its way ${direction === 'up' ? 'down' : 'up'}. Finish that first.`,
      );
    }
    const steps = file[direction];
    let done = resumed ? entry.steps_done : 0;
    const risks = direction === 'down' && !allowDataLoss && !resumed ? await dataAtRisk(link, steps) : [];
    if (risks.length > 0)
      throw new MigrationError(
        `Reverting ${file.name} would lose data: ${risks.join('; ')}. If that is meant, add --allow-data-loss.`,
      );

    const stepwise = engineOf(link).atomically === undefined;
    const executor = new StepExecutor(link, entry?.key_actions, () =>
      stepwise ? progress(running, done) : undefined,
    );
    const entryAt = (state: Entry['state'], count: number): Entry => ({
      ...entryFor(file, state, count),
      key_actions: executor.keyActions,
    });
    await this.#ledger.create();
    await this.#ledger.write(entryAt(running, done), entry !== undefined);
    const progress = async (state: Entry['state'], count: number): Promise<void> =>
      this.#ledger.write(entryAt(state, count), true);
    // A migrator that was killed may have run a step and not recorded it.
    if (entry?.state === running && done < steps.length && (await executor.isDone(steps[done]!)))
      await progress(running, ++done);

    for (; done < steps.length; done++) {
      const step = steps[done]!;
      const run = async (): Promise<void> => {
        await executor.run(steps, done);
        if (stepwise) await progress(running, done + 1);
      };
      try {
        if (stepwise && typeof step === 'function')
          await link.control('begin').then(() => committing(link, run));
        else await run();
      } catch (cause) {
        // With the connection gone the state stays as it is, and the next run looks for itself.
        if (stepwise)
          await (
            done > 0
              ? progress(failed, done)
              : direction === 'up'
                ? this.#ledger.remove(file.name)
                : progress('applied', file.up.length)
          ).catch(() => {});
        throw failure(file.name, direction, steps, done, stepwise, cause);
      }
    }
    await (direction === 'up' ? progress('applied', steps.length) : this.#ledger.remove(file.name));
    return true;
  }
}

function entryFor({ name, up, sourceHash }: MigrationFile, state: Entry['state'], done: number): Entry {
  return {
    name,
    state,
    steps_done: done,
    steps_hash: stepsHash(up.slice(0, done)),
    source_hash: sourceHash ?? null,
  };
}
