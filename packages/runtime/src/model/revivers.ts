import type { Stored } from '../fields/field-type.js';

// For the generated functions that copy a row into a model. A row is shared and never changed,
// so each model gets its own Date, JSON and bytes. The generated code says whether null can occur.

type Cell = Stored | null | undefined;

export function toDate(cell: Cell): Date {
  return (cell === null ? null : new Date(cell as number)) as Date;
}

export function toJson(cell: Cell): unknown {
  return cell === null ? null : JSON.parse(cell as string);
}

export function toBytes(cell: Cell): Uint8Array {
  return (cell === null ? null : new Uint8Array(cell as Uint8Array)) as Uint8Array;
}
