import type { Paging } from '../query/paging.js';
import { countOf } from '../query/paging.js';

const DEFAULT_RANGE = 25;

/** The paging methods that both kinds of search have. They may be called in any order. */
export abstract class Paged {
  #start: number | undefined;
  #range: number | undefined;
  #page: number | undefined;

  /** The first row, counted from 0. It replaces a page. */
  setStart(start: number): this {
    [this.#start, this.#page] = [countOf(undefined, 'setStart', start), undefined];
    return this;
  }

  /** The most rows. */
  setRange(range: number): this {
    this.#range = countOf(undefined, 'setRange', range);
    return this;
  }

  /** The page, counted from 1, of 25 rows unless `setRange` says otherwise. It replaces a start. */
  setPage(page: number): this {
    [this.#page, this.#start] = [countOf(undefined, 'setPage', page, 1), undefined];
    return this;
  }

  /** @internal */
  protected paging(most?: number): Paging {
    const range = this.#range ?? (this.#page === undefined ? undefined : DEFAULT_RANGE);
    const offset =
      this.#page === undefined
        ? this.#start
        : countOf(undefined, 'the start of the page', (this.#page - 1) * range!);
    return { limit: most === undefined ? range : Math.min(most, range ?? most), offset };
  }
}
