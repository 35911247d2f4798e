import type { Table } from './table.js';

// Hand-written SQL and the row writers name tables, not models. This is how they learn what a model says of one.

const byName = new Map<string, Table[]>();

/** Every generated model calls it, when its module is loaded. */
export function noteModelled(table: Table): void {
  const name = table.name.toLowerCase();
  byName.set(name, [...(byName.get(name) ?? []), table]);
}

/** The models' tables of this name, in any case, and of any generated set. */
export function modelledAs(name: string): readonly Table[] {
  return byName.get(name.toLowerCase()) ?? [];
}

export function allModelled(): Table[] {
  return [...byName.values()].flat();
}
