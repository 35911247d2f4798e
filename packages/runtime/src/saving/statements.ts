import type { Field } from '../fields/field.js';
import type { Cells, Table } from '../tables/table.js';

const MAX_ROWS = 1000;
/** SQLite binds 32,766 parameters, the others 65,535. */
const MAX_PARAMETERS = 30_000;
/** Characters or bytes. Even escaped, they stay well under MariaDB's default packet of 16 MB. */
const MAX_SIZE = 1_000_000;

/** Splits rows, in order, into the groups that one INSERT each can take. The split is the same on every engine. `keyed` is their table, when their keys are wanted back. */
export function statementsFor(rows: readonly Cells[], keyed?: Table, maxRows: number = MAX_ROWS): Cells[][] {
  const fitting = Math.min(maxRows, Math.floor(MAX_PARAMETERS / (rows[0]?.length || 1)));
  const most = fitting < 100 ? fitting : fitting - (fitting % 100);
  const groups: Cells[][] = [];
  let group: Cells[] = [];
  let size = 0;
  for (const row of rows) {
    let alike = group.length > 0 && group.length < most;
    let given = 0;
    let own = 0;
    for (let n = 0; n < row.length; n++) {
      const cell = row[n];
      if (alike && (cell === undefined) !== (group[0]![n] === undefined)) alike = false;
      if (cell !== undefined) given++;
      if (typeof cell === 'string' || cell instanceof Uint8Array) own += cell.length;
    }
    // Keys that the database computes can be told apart only when they are a rising id.
    const alone = given === 0 || (keyed !== undefined && !keyed.auto && leavesKey(keyed, row));
    if (alike && !alone && size + own <= MAX_SIZE) {
      group.push(row);
      size += own;
    } else {
      groups.push((group = [row]));
      size = own;
    }
  }
  return groups;
}

/** Whether the database must choose the row's primary key. */
export function leavesKey(table: Table, row: Cells): boolean {
  return table.primary.some((field) => row[field.index] === undefined);
}

/** The database compares each row of such an UPDATE with each key, and SQLite takes only so long a chain of ORs. */
const MOST_UPDATED = 200;

/** The rows of each `updateEach`. */
export function statementsToUpdate(
  rows: readonly Cells[],
  key: readonly Field[],
  updated: readonly Field[],
): Cells[][] {
  const fitting = Math.floor(MAX_PARAMETERS / ((updated.length + 1) * (key.length + 1)));
  return statementsFor(rows, undefined, Math.min(MOST_UPDATED, fitting));
}
