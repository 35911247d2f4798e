import type { Dialect } from '../../dialects/dialect.js';
import type { Row, Table } from '../../tables/table.js';
import { refusal } from './refusal.js';
import { VolatileTable } from './volatile-table.js';

/** A row added or removed, or a counter moved from its former value. */
type Change = { readonly table: VolatileTable } & (
  | { readonly kind: 'added' | 'removed'; readonly row: Row }
  | { readonly kind: 'counted'; readonly from: bigint }
);

/** What the open transaction has done to one table. */
export interface Uncommitted {
  readonly added: Set<Row>;
  readonly removed: Set<Row>;
}

/** The tables of a volatile database, and the log that takes changes back. */
export class Memory {
  readonly dialect: Dialect;
  /** Whether a table lives here. A foreign key to one that does not is not checked. */
  readonly holds: (table: Table) => boolean;
  readonly #tables = new Map<string, VolatileTable>();
  readonly #log: Change[] = [];

  constructor(dialect: Dialect, holds: (table: Table) => boolean) {
    this.dialect = dialect;
    this.holds = holds;
  }

  /** Tables come into being when they are first used. */
  table(table: Table): VolatileTable {
    let found = this.#tables.get(table.name);
    if (!found) this.#tables.set(table.name, (found = new VolatileTable(this.dialect, table)));
    else if (found.table !== table && layoutOf(found.table) !== layoutOf(table)) {
      throw refusal(
        `${table.model} and ${found.table.model} describe the table ${table.name} differently, which volatile cannot imitate.`,
        { model: table.model },
      );
    }
    return found;
  }

  tables(): Iterable<VolatileTable> {
    return this.#tables.values();
  }

  drop(table: Table): void {
    this.#tables.delete(table.name);
  }

  add(table: VolatileTable, row: Row): void {
    table.add(row);
    this.#log.push({ table, kind: 'added', row });
  }

  remove(table: VolatileTable, row: Row): void {
    table.remove(row);
    this.#log.push({ table, kind: 'removed', row });
  }

  raiseCounter(table: VolatileTable, to: bigint): void {
    if (to <= table.counter) return;
    if (this.dialect.behaviour.spentIds === 'none')
      this.#log.push({ table, kind: 'counted', from: table.counter });
    table.counter = to;
  }

  /** A place in the log to go back to. */
  get mark(): number {
    return this.#log.length;
  }

  undo(mark: number): void {
    for (const change of this.#log.splice(mark).reverse()) {
      if (change.kind === 'counted') change.table.counter = change.from;
      else if (change.kind === 'added') change.table.remove(change.row);
      else change.table.add(change.row);
    }
  }

  commit(): void {
    this.#log.length = 0;
  }

  uncommitted(table: VolatileTable): Uncommitted | undefined {
    if (this.#log.length === 0) return undefined;
    const [added, removed] = [new Set<Row>(), new Set<Row>()];
    for (const change of this.#log) {
      if (change.table !== table || change.kind === 'counted') continue;
      if (change.kind === 'added') added.add(change.row);
      else if (!added.delete(change.row)) removed.add(change.row);
    }
    return { added, removed };
  }
}

function layoutOf(table: Table): string {
  const columns = table.fields.map((field) => [field.column, field.definition.type]);
  return JSON.stringify([columns, table.uniqueKeys.map((key) => key.map((field) => field.index))]);
}
