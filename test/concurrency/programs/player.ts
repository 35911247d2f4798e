import { AsyncResource } from 'node:async_hooks';
import { NotFoundError, scope, transaction, TransactionError } from 'storm-orm';
import { PlayAccount } from '../../generated/index.js';
import { Abort } from '../../support/helpers.js';
import { Performer } from './performer.js';
import { idOf, operationsOf } from './program.js';
import { Scheduler } from './scheduler.js';

const SERVER_PATIENCE_MS = 4;

/**
 * Plays a program, and returns its history: a run for each unit, with its outcome, its records and the moments
 * at which it began and ended; the tasks that hung; and what is stored at the end.
 */
export async function play(program, stage) {
  await stage.reset(program);
  return new Player(program, stage).play();
}

class Player {
  #program;
  #stage;
  #scheduler;
  #runs = [];
  #clock = 0;
  #asAnotherClient;

  constructor(program, stage) {
    this.#program = program;
    this.#stage = stage;
    this.#scheduler = new Scheduler(program, stage.engine.server ? SERVER_PATIENCE_MS : 0);
    this.#asAnotherClient = AsyncResource.bind((work) => scope(work, { database: stage.otherDatabase }));
  }

  async play() {
    const scopes = Promise.all(
      this.#program.scopes.map(({ open }, n) => (open ? scope(() => this.#scope(n)) : this.#scope(n))),
    );
    const scheduled = this.#scheduler.run();
    const hung = await Promise.race([scheduled, scopes.then(() => scheduled)]);
    const history = { runs: this.#runs, order: this.#scheduler.order, hung };
    if (hung.length > 0) return history;
    await scopes;
    return { ...history, stored: await this.#stage.stored() };
  }

  async #scope(index) {
    const { preloads, afterwards } = this.#program.scopes[index];
    const tasks = [...this.#program.tasks.entries()].filter(([, task]) => task.scope === index);
    const held = await preload(preloads, [...tasks.flatMap(([, task]) => operationsOf(task)), ...afterwards]);
    await Promise.all(tasks.map(([n, task]) => this.#task(n, task, held)));
    // A task that stopped outside a transaction has left changes pending, which finders rightly show.
    const stopped = this.#runs.some((run) => run.stops && this.#program.tasks[run.task].scope === index);
    if (afterwards.length > 0 && !stopped)
      await this.#run(
        { operations: afterwards },
        { label: `scope ${index + 1}, afterwards` },
        held,
        () => {},
      );
  }

  async #task(task, { units }, held) {
    const pause = () => this.#scheduler.pause(task);
    for (const [n, unit] of units.entries()) {
      await pause();
      const work = () => this.#run(unit, { task, label: `${task + 1}.${n + 1}` }, held, pause);
      const run = await (unit.client ? this.#asAnotherClient(work) : work());
      if (run.stops) break;
    }
    this.#scheduler.finish(task);
  }

  async #run(unit, identity, held, pause) {
    const run = { ...identity, unit, began: this.#clock++, ended: Infinity, attempts: [] };
    this.#runs.push(run);
    const attempt = () => {
      const performer = new Performer(held, pause);
      run.attempts.push((run.records = performer.records));
      return performer.perform(unit.operations);
    };
    try {
      await (unit.isolation ? this.#transaction(run, attempt, pause) : attempt());
      run.committed = true;
    } catch (error) {
      if (!(error instanceof Abort)) run.error = error;
      run.stops = !unit.isolation;
    }
    run.records ??= [];
    run.ended = this.#clock++;
    return run;
  }

  async #transaction(run, attempt, pause) {
    const { isolation, retries, rollsBack, operations } = run.unit;
    let { conflicts = 0 } = run.unit;
    const { memo, path } = operations[0];
    const changed = memo && (await PlayAccount.find(idOf(path.row)));
    if (changed) {
      run.memoBefore = changed.memo;
      changed.memo = memo;
    }
    const work = async () => {
      await attempt();
      await pause();
      if (conflicts-- > 0) {
        this.#scheduler.expectRetry(run.task);
        throw new TransactionError('A staged conflict.', { retryable: true });
      }
      if (rollsBack) throw new Abort();
    };
    try {
      await transaction(work, { isolation, retries });
    } catch (error) {
      // The memo was set before the transaction, so the rollback leaves it pending.
      if (changed)
        await changed.reload().catch((cause) => cause instanceof NotFoundError || Promise.reject(cause));
      throw error;
    }
  }
}

/** Loads what the scope has before its tasks begin, and returns the models by name. */
async function preload(paths, operations) {
  const held = new Map();
  const load = async (path) => {
    const performer = new Performer(held, () => {});
    await performer.reach(path);
    for (const model of performer.met) if (!held.has(model.name)) held.set(model.name, model);
  };
  for (const path of paths) await load(path);
  for (const { path, members = [] } of operations) {
    for (const { row, by } of path ? [path, ...members] : members)
      if (by === 'held' && !held.has(row)) await load({ row, by: 'find', hops: [] });
  }
  return held;
}
