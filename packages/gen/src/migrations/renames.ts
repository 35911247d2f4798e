import type { Shape } from 'storm-orm/internal/commands';
import { columnFor, propertyFor, tableFor } from '../resolve/naming.js';
import type { Names, SchemaShape } from './schema-shape.js';
import { Refusal } from '../mistakes/mistake.js';

/** Old names to new ones. Columns are listed by their table's new name. */
export interface Renames {
  readonly tables: ReadonlyMap<string, string>;
  readonly columns: ReadonlyMap<string, ReadonlyMap<string, string>>;
}

interface Named {
  /** The model's or field's name, and its table or column. */
  readonly name: string;
  readonly stored: string;
  readonly renamedFrom: string | undefined;
}

/** Where the snapshot has both names, nothing tells a rename onto a name in use from a `renamedFrom` that has done its work. */
function refuseAmbiguous(items: readonly Named[], known: ReadonlyMap<string, string>): void {
  for (const { name, renamedFrom } of items) {
    if (renamedFrom === undefined || !known.has(name)) continue;
    const former = [...known].find(
      ([other, stored]) => other !== name && [other, stored].includes(renamedFrom),
    )?.[0];
    const heir = items.find(
      (item) => item.name === former || (!known.has(item.name) && item.renamedFrom === former),
    );
    if (former === undefined || (heir && heir.renamedFrom !== name)) continue;
    throw new Refusal(
      `${name} is renamedFrom ${renamedFrom}, but the migrations have made both already. If ${name} is to take its place, first drop or rename the old ${name} in a migration of its own. If that rename is done, remove renamedFrom.\n\nNothing was written.`,
    );
  }
}

/**
 * Something is renamed when it keeps its name and changes its table or column, or when `renamedFrom` names
 * what it was. Once the rename is in the snapshot, `renamedFrom` means nothing, and may stay or go.
 */
function renamesAmong(
  items: readonly Named[],
  known: ReadonlyMap<string, string>,
  present: readonly string[],
  guess: (name: string) => string[],
): Map<string, string> {
  const formerOf = ({ name, stored, renamedFrom }: Named): string | undefined => {
    if (known.has(name) || renamedFrom === undefined) return known.get(name);
    // Without the names of a snapshot, a table or column that is there has been renamed already.
    if (known.size === 0 && present.includes(stored)) return undefined;
    return [
      known.get(renamedFrom),
      known.get(propertyFor(renamedFrom)),
      renamedFrom,
      ...guess(renamedFrom),
    ].find((each) => present.includes(each!));
  };
  refuseAmbiguous(items, known);
  // What takes a name that a new item was renamed from is new itself.
  const claimed = new Set(items.filter(({ name }) => known.size > 0 && !known.has(name)).map(formerOf));
  const formers = items.map(
    (item) =>
      [
        known.has(item.name) && claimed.has(formerOf(item)) ? undefined : formerOf(item),
        item.stored,
      ] as const,
  );
  const staying = new Set(
    formers.filter(([former, stored]) => (former ?? stored) === stored).map(([, stored]) => stored),
  );
  const hinted = (former: string, stored: string): boolean =>
    items.some(
      (item) =>
        item.stored === stored &&
        item.renamedFrom !== undefined &&
        formerOf(item) === former &&
        !known.has(item.name),
    );
  const kept = new Set(formers.filter(([former, stored]) => former === stored).map(([former]) => former));
  return new Map(
    formers.flatMap(([former, stored]) => {
      if (former === undefined || former === stored || !present.includes(former) || kept.has(former))
        return [];
      // A model that moves to a table which is there already, and stays there, is no rename.
      const vacated =
        !present.includes(stored) ||
        formers.some(([other, to]) => other === stored && to !== stored) ||
        hinted(former, stored);
      return vacated && (!staying.has(former) || hinted(former, stored) || known.size > 0)
        ? [[former, stored] as const]
        : [];
    }),
  );
}

export function renamesOf(before: Shape, names: Names, { models }: SchemaShape): Renames {
  const knownTables = new Map(Object.entries(names).map(([model, { table }]) => [model, table]));
  const items = models.map(({ name, table, options }) => ({
    name,
    stored: table,
    renamedFrom: options.renamedFrom,
  }));
  const tables = renamesAmong(items, knownTables, [...before.keys()], (name) => [tableFor(name)]);
  const columns = models.map((model) => {
    const former =
      [...tables].find(([, to]) => to === model.table)?.[0] ??
      (tables.has(model.table) ? undefined : model.table);
    const known = Object.values(names).find(({ table }) => table === former)?.columns ?? {};
    const fields = model.fields.map(({ name, column, renamedFrom }) => ({
      name,
      stored: column,
      renamedFrom,
    }));
    return [
      model.table,
      renamesAmong(
        fields,
        new Map(Object.entries(known)),
        Object.keys(before.get(former!)?.columns ?? {}),
        (name) => [columnFor(name)],
      ),
    ] as const;
  });
  return { tables, columns: new Map(columns) };
}

/** The way back. `after` has the tables by their new names. */
export function inverted({ tables, columns }: Renames): Renames {
  const swap = (map: ReadonlyMap<string, string>): Map<string, string> =>
    new Map([...map].map(([from, to]) => [to, from]));
  const back = swap(tables);
  return {
    tables: back,
    columns: new Map(
      [...columns]
        .filter(([, map]) => map.size > 0)
        .map(([table, map]) => [back.get(table) ?? table, swap(map)]),
    ),
  };
}
