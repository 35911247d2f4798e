import type { Context } from '../context/context.js';
import { formBatches } from '../records/batch.js';
import type { Cells } from '../tables/table.js';
import { computedBy, readComputed } from './computed.js';
import { insertModels } from './row-writer.js';
import type { SaveEntry } from './save-entry.js';
import { statementsFor } from './statements.js';

/** New models of one table that follow each other in a save go into one INSERT. */
export class InsertBuffer {
  readonly #context: Context;
  #entries: SaveEntry[] = [];
  #rows: Cells[] = [];

  constructor(context: Context) {
    this.#context = context;
  }

  async add(entry: SaveEntry, cells: Cells): Promise<void> {
    if (this.#entries[0] && this.#entries[0].binding !== entry.binding) await this.flush();
    entry.stage = 'buffered';
    this.#entries.push(entry);
    this.#rows.push(cells);
  }

  async flush(): Promise<void> {
    const [entries, rows] = [this.#entries, this.#rows];
    if (entries.length === 0) return;
    [this.#entries, this.#rows] = [[], []];
    const { binding } = entries[0]!;
    let start = 0;
    for (const group of statementsFor(rows, binding.table)) {
      const models = entries.slice(start, (start += group.length)).map(({ model }) => model);
      await insertModels(this.#context, binding, models, group);
      await readComputed(this.#context, binding, models, computedBy(binding, group[0]!, true));
      formBatches(models);
    }
    for (const entry of entries) entry.stage = 'written';
  }
}
