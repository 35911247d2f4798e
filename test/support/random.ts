/** Random choices that a seed fixes. */
export class Random {
  #state;

  constructor(seed) {
    this.#state = Math.imul(seed, 0x2c1b3c6d) ^ 0x5bd1e995;
  }

  #next() {
    let bits = (this.#state = (this.#state + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  }

  below(limit) {
    return Math.floor(this.#next() * limit);
  }

  chance(probability) {
    return this.#next() < probability;
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }

  /** A key of `weights`. A weight of `false` is never chosen. */
  weighted(weights) {
    const entries = Object.entries(weights);
    let left = this.#next() * entries.reduce((sum, [, weight]) => sum + Number(weight), 0);
    return entries.find(([, weight]) => (left -= Number(weight)) < 0)[0];
  }

  /** Short lists are likelier than long ones. */
  list(min, max, make) {
    const length = min + Math.floor(this.#next() ** 1.6 * (max - min + 1));
    return Array.from({ length }, make);
  }
}
