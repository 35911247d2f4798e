import { isDeepStrictEqual } from 'node:util';
import {
  constraintName,
  replay,
  sameList,
  type Column,
  type ForeignKeyShape,
  type IndexShape,
  type SchemaStep,
  type Shape,
  type TableShape,
} from 'storm-orm/internal/commands';
import { isGenerated, LONGEST_VARCHAR } from 'storm-orm/internal/generator';
import type { Renames } from './renames.js';

const ASIDE = 'storm_old_';

/** Whether a new column's rows get a value without help. */
export function fillsItself({
  nullable,
  default: fallback,
  defaultTo,
  defaultSql,
  sqlType,
}: Column): boolean {
  return nullable === true || (fallback ?? defaultTo ?? defaultSql) !== undefined || isGenerated(sqlType);
}

function columnIn(table: TableShape | undefined, name: string): Column | undefined {
  return table && Object.hasOwn(table.columns, name) ? table.columns[name] : undefined;
}

function sameIndex(a: IndexShape, b: IndexShape): boolean {
  return sameList(a.columns, b.columns) && !a.unique === !b.unique;
}

function sameKey(a: ForeignKeyShape, b: ForeignKeyShape): boolean {
  return sameList(a.columns, b.columns) && a.parent === b.parent && sameList(a.references, b.references);
}

function typeOf(column: Column | undefined): string {
  return JSON.stringify([column?.type, column?.maxLength, column?.precision, column?.scale, column?.sqlType]);
}

/**
 * The steps from one shape to another. What is added comes before what is dropped, so that a data step
 * between them can move values across. Indexes and keys are matched by their columns, never their names.
 */
export class Diff {
  readonly steps: SchemaStep[] = [];
  #shape: Shape;
  readonly #target: Shape;

  constructor(before: Shape, after: Shape, renames: Renames) {
    this.#shape = before;
    this.#target = after;
    this.#rename(renames);
    const lifted = this.#dropKeys();
    this.#addTablesAndColumns();
    this.#changeIndexes(lifted);
    this.#addKeys(lifted);
    this.#dropColumnsAndTables();
  }

  /** As the steps leave it: the target, with the names that its constraints really have. */
  get result(): Shape {
    return this.#shape;
  }

  #emit(step: SchemaStep): void {
    this.steps.push(step);
    this.#shape = replay(this.#shape, [step]);
  }

  #rename({ tables, columns }: Renames): void {
    renameAll(
      tables,
      () => [...this.#shape.keys()],
      [...this.#target.keys()],
      (table, to) => this.#emit({ do: 'renameTable', table, to }),
    );
    for (const [table, map] of columns) {
      const names = (shape: Shape): string[] => Object.keys(shape.get(table)?.columns ?? {});
      renameAll(
        map,
        () => names(this.#shape),
        names(this.#target),
        (column, to) => this.#emit({ do: 'renameColumn', table, column, to }),
      );
    }
  }

  /** Drops the keys that go, and those that must step aside while their columns change. Answers the latter. */
  #dropKeys(): (ForeignKeyShape & { table: string })[] {
    const retyped = (table: string, columns: readonly string[]): boolean =>
      columns.some(
        (column) =>
          typeOf(columnIn(this.#shape.get(table), column)) !==
          typeOf(columnIn(this.#target.get(table), column)),
      );
    const rekeyed = (table: string): boolean => {
      const [now, then] = [this.#shape.get(table), this.#target.get(table)];
      return (
        now !== undefined &&
        then !== undefined &&
        !(sameList(now.primary, then.primary) && !now.autoId === !then.autoId)
      );
    };
    return [...this.#shape].flatMap(([table, { foreignKeys }]) =>
      foreignKeys.flatMap((key) => {
        const stays = this.#target.get(table)?.foreignKeys.some((other) => sameKey(key, other)) ?? false;
        if (
          stays &&
          ![table, key.parent].some(rekeyed) &&
          !retyped(table, key.columns) &&
          !retyped(key.parent, key.references)
        )
          return [];
        this.#emit({ do: 'dropForeignKey', table, ...key });
        return stays ? { table, ...key } : [];
      }),
    );
  }

  #addTablesAndColumns(): void {
    for (const [table, { columns, primary, autoId }] of this.#target) {
      const present = this.#shape.get(table);
      if (!present) {
        this.#emit({ do: 'createTable', table, columns, primary, ...(autoId && { autoId }) });
        continue;
      }
      for (const [column, to] of Object.entries(columns)) {
        const from = columnIn(present, column);
        if (!from) this.#emit({ do: 'addColumn', table, column, as: to });
        else if (!isDeepStrictEqual(from, to) && !(to.nullable && present.primary.includes(column)))
          this.#alter(table, column, from, to);
      }
      if (!sameList(present.primary, primary) || !present.autoId !== !autoId)
        this.#emit({ do: 'setPrimaryKey', table, columns: primary, ...(autoId && { autoId }) });
      // A column can be null only once it has left the primary key.
      for (const column of present.primary)
        if (columnIn(this.#target.get(table), column)?.nullable)
          this.#alter(table, column, present.columns[column]!, columns[column]!);
    }
  }

  /** MySQL indexes long text only by its start, so there an index is made again around a change to or from that. */
  #alter(table: string, column: string, from: Column, to: Column): void {
    const long = ({ type, maxLength = 0 }: Column): boolean => type === 'text' || maxLength > LONGEST_VARCHAR;
    const indexes =
      long(from) === long(to)
        ? []
        : this.#shape.get(table)!.indexes.filter(({ columns }) => columns.includes(column));
    const kept = indexes.filter((index) =>
      this.#target.get(table)!.indexes.some((other) => sameIndex(index, other)),
    );
    for (const index of indexes)
      this.#emit({ do: 'dropIndex', table, ...index, ...(kept.includes(index) && { only: 'mysql' }) });
    this.#emit({ do: 'alterColumn', table, column, from, to });
    for (const index of kept) this.#emit({ do: 'addIndex', table, ...index, only: 'mysql' });
  }

  /** A new index comes before an old one goes, since MySQL will not leave a foreign key without one. */
  #changeIndexes(lifted: (ForeignKeyShape & { table: string })[]): void {
    for (const [table, { indexes, primary }] of this.#target) {
      const present = this.#shape.get(table)!;
      for (const index of indexes.filter(
        (each) => !present.indexes.some((other) => sameIndex(each, other)),
      )) {
        this.#emit({ do: 'addIndex', table, ...index, name: this.#freeName(index.name) });
      }
      const served = (key: ForeignKeyShape): boolean =>
        [primary, ...indexes.map(({ columns }) => columns)].some((columns) =>
          sameList(columns.slice(0, key.columns.length), key.columns),
        );
      for (const index of present.indexes.filter(
        (each) => !indexes.some((other) => sameIndex(each, other)),
      )) {
        for (const key of this.#shape
          .get(table)!
          .foreignKeys.filter((each) => !served(each) && each.columns[0] === index.columns[0])) {
          this.#emit({ do: 'dropForeignKey', table, ...key });
          lifted.push({ table, ...key });
        }
        this.#emit({ do: 'dropIndex', table, ...index });
      }
    }
  }

  #addKeys(lifted: readonly (ForeignKeyShape & { table: string })[]): void {
    for (const [table, { foreignKeys }] of this.#target) {
      for (const key of foreignKeys.filter(
        (each) => !this.#shape.get(table)!.foreignKeys.some((other) => sameKey(each, other)),
      )) {
        const name =
          lifted.find((other) => other.table === table && sameKey(key, other))?.name ??
          this.#freeName(
            key.name,
            lifted.map((each) => each.name),
          );
        this.#emit({ do: 'addForeignKey', table, ...key, name });
      }
    }
  }

  #dropColumnsAndTables(): void {
    for (const [table, { columns }] of this.#shape) {
      const target = this.#target.get(table);
      if (!target) this.#emit({ do: 'dropTable', table });
      else
        for (const [column, was] of Object.entries(columns))
          if (!columnIn(target, column)) this.#emit({ do: 'dropColumn', table, column, was });
    }
  }

  /** A renamed table keeps its constraints' names, which a new table of its old name would want again. */
  #freeName(wanted: string, reserved: readonly string[] = []): string {
    const taken = new Set([
      ...reserved,
      ...[...this.#shape.values()].flatMap(({ indexes, foreignKeys }) =>
        [...indexes, ...foreignKeys].map(({ name }) => name),
      ),
    ]);
    let name = wanted;
    for (let n = 2; taken.has(name); n++) name = constraintName(wanted, [], String(n));
    return name;
  }
}

/** Whatever holds a name that is wanted steps aside first: to take another name later, or to be dropped. */
function renameAll(
  renames: ReadonlyMap<string, string>,
  present: () => string[],
  wanted: readonly string[],
  rename: (from: string, to: string) => void,
): void {
  const pending = new Map(renames);
  for (const [from, to] of pending) {
    const holder = present().find(
      (name) => name.toLowerCase() === to.toLowerCase() && (name === to || name === from),
    );
    if (holder === undefined) rename(from, to);
    else {
      const aside = constraintName(ASIDE + holder, [], 'x').replace(/_x$/, '');
      rename(holder, aside);
      rename(holder === from ? aside : from, to);
      const next = holder === from ? undefined : pending.get(holder);
      pending.delete(holder);
      if (next !== undefined && wanted.includes(next)) pending.set(aside, next);
    }
    pending.delete(from);
  }
}
