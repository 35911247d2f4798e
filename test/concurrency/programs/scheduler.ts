import { setImmediate as nextTurn } from 'node:timers/promises';
import { Random } from '../../support/random.js';

const HANG_MS = 10_000;
const RETRY_PAUSE_MS = 25;

/**
 * Lets tasks take their steps in an order that a seed chooses. A step that has not ended after `patienceMs` is
 * taken to be blocked, and runs on while others are released. In-process engines need no patience: there, a step
 * that is not blocked ends within one turn of the event loop.
 */
export class Scheduler {
  /** The tasks that were released, in order. */
  order = [];
  #random;
  #together;
  #patienceMs;
  #unfinished;
  #paused = new Map();
  #retrying = new Set();
  #onChange = () => {};
  #ended = false;

  constructor({ tasks, schedule, together }, patienceMs) {
    this.#random = new Random(~schedule);
    this.#together = together;
    this.#patienceMs = patienceMs;
    this.#unfinished = new Set(tasks.keys());
  }

  /** A task awaits this before each step. It throws after a hang, so that a task that wakes lets go of its locks. */
  pause(task) {
    if (this.#ended) throw new Error('The program has hung.');
    this.#retrying.delete(task);
    return new Promise((resume) => {
      this.#paused.set(task, [...(this.#paused.get(task) ?? []), resume]);
      this.#onChange();
    });
  }

  /** Storm sleeps for a random time before a retry, which must not decide the order. */
  expectRetry(task) {
    this.#retrying.add(task);
  }

  finish(task) {
    this.#retrying.delete(task);
    this.#unfinished.delete(task);
    this.#onChange();
  }

  /** Returns the tasks that hang. */
  async run() {
    const atRest = (task) => this.#paused.has(task) || !this.#unfinished.has(task);
    await this.#until(() => [...this.#unfinished].every(atRest), HANG_MS);
    while (await this.#until(() => this.#paused.size > 0 || this.#unfinished.size === 0, HANG_MS)) {
      if (this.#unfinished.size === 0) break;
      const released = this.#choose();
      this.order.push(released);
      for (const task of released) {
        for (const resume of this.#paused.get(task)) resume();
        this.#paused.delete(task);
      }
      if (this.#patienceMs > 0) await this.#until(() => released.every(atRest), this.#patienceMs);
      await nextTurn();
      await this.#until(() => this.#retrying.size === 0, RETRY_PAUSE_MS);
      this.#retrying.clear();
    }
    this.#ended = true;
    return [...this.#unfinished];
  }

  /** Staying with one task for a while lets whole transactions fall between the steps of another. */
  #choose() {
    const ready = [...this.#paused.keys()].sort();
    if (this.#random.chance(this.#together)) return ready;
    const last = this.order.at(-1)?.[0];
    return [this.#random.chance(0.5) && ready.includes(last) ? last : this.#random.pick(ready)];
  }

  #until(condition, limitMs) {
    if (condition()) return true;
    return new Promise((resolve) => {
      const end = (met) => {
        clearTimeout(timer);
        this.#onChange = () => {};
        resolve(met);
      };
      const timer = setTimeout(end, limitMs, false);
      this.#onChange = () => condition() && end(true);
    });
  }
}
