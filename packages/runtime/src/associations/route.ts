import type { Context } from '../context/context.js';
import type { Field } from '../fields/field.js';
import { allOf, hasAnyKey, keyChunks } from '../query/conditions.js';
import { queryOf, type Condition, type Join, type Query, type Sort } from '../query/query.js';
import type { Binding } from '../records/binding.js';
import { idIn, idOfKey, keyIn, type Key, type KeyId } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import type { Step } from './association.js';
import { OwnerGroups } from './owner-groups.js';

/** A target's row, and the row of the first step that led to it, which for a single step is the same. */
export type Reached = readonly [target: Row, link: Row];

/** Which of the rows that a route reaches each owner gets. */
export interface Choice {
  readonly order: readonly Sort[];
  readonly limit?: number | undefined;
  readonly unique?: boolean | undefined;
  /** All that is read of a target, if not its row. A few more may follow them. */
  readonly columns?: readonly Field[] | undefined;
}

/** The way from owners to their associated rows, read in one query wherever the tables are in one database. */
export class Route {
  readonly steps: readonly Step[];
  readonly order: readonly Sort[];
  readonly limit: number | undefined;
  readonly unique: boolean;
  readonly #columns: readonly Field[] | undefined;

  constructor(steps: readonly Step[], { order, limit, unique = false, columns }: Choice) {
    const { type, fields } = steps.at(-1) as Step;
    this.steps = steps;
    this.order = order;
    this.limit = limit;
    this.unique = unique && steps.length > 1 && type.table.primary.length > 0;
    const needed = [...fields, ...(this.unique ? type.table.primary : [])];
    this.#columns = columns && [...columns, ...needed.filter((field) => !columns.includes(field))];
  }

  /** What `rows` reaches, without the repeats that a unique association does not show. */
  targets(reached: readonly Reached[]): Row[] {
    const seen = new Set<unknown>();
    const once = this.unique
      ? reached.filter((each) => seen.size < seen.add(this.#identity(each)).size)
      : reached;
    return once.map(([row]) => row);
  }

  async rows(context: Context, owner: Binding, keys: readonly Key[]): Promise<Map<KeyId, Reached[]>> {
    const bindings = this.steps.map((step) => owner.related(step.type, context));
    const target = bindings.at(-1)!;
    const width = (this.#columns ?? target.table.fields).length;
    const { fields } = this.steps[0]!;
    const groups = new OwnerGroups<Reached>(keys);
    for (const chunk of keyChunks(fields, keys)) {
      let reached: Reached[];
      if (bindings.some(({ source }) => source !== target.source))
        reached = await this.#stepwise(context, bindings, chunk);
      else {
        const rows = await target.select(context, this.#query(chunk));
        reached = rows.map((row) =>
          row.length === width ? [row, row] : [row.slice(0, width), row.slice(width)],
        );
      }
      for (const each of reached)
        groups.add(each[0] === each[1] ? this.#idIn(each[0], fields) : idIn(each[1], fields)!, each);
    }
    if (this.limit !== undefined)
      for (const [id, reached] of groups.byOwner) groups.byOwner.set(id, this.#limited(reached));
    return groups.byOwner;
  }

  async counts(context: Context, owner: Binding, keys: readonly Key[]): Promise<Map<KeyId, number>> {
    const [first, ...others] = this.steps.map((step) => owner.related(step.type, context).source);
    if (others.some((source) => source !== first)) {
      const rows = await this.rows(context, owner, keys);
      return new Map(
        [...rows].map(([id, reached]) => [id, new Set(reached.map((each) => this.#identity(each))).size]),
      );
    }
    const groups = new OwnerGroups<number>(keys);
    for (const chunk of keyChunks(this.steps[0]!.fields, keys)) {
      const query = this.#query(chunk);
      for (const [key, count] of await first!.read(context, (store) => store.countEach(query)))
        groups.add(idOfKey(key), count);
    }
    const total = (counts: number[]): number =>
      Math.min(
        counts.reduce((a, b) => a + b),
        this.limit ?? Infinity,
      );
    return new Map([...groups.byOwner].map(([id, counts]) => [id, total(counts)]));
  }

  /** What the rows of one step must pass. */
  #where(index: number, keys: readonly Key[]): Condition {
    const { where, fields } = this.steps[index]!;
    const next = this.steps[index + 1];
    return allOf([
      ...(index === 0 ? [hasAnyKey(fields, keys)] : []),
      where,
      ...(next ? [next.outerWhere] : []),
    ]);
  }

  /** From the target's table, joined back to the table that holds the owner's key. */
  #query(keys: readonly Key[]): Query {
    const last = this.steps.length - 1;
    const joins: Join[] = [];
    for (let index = last; index > 0; index--) {
      const { outer, fields } = this.steps[index]!;
      joins.push({
        table: this.steps[index - 1]!.type.table,
        fields: outer,
        outer: fields,
        where: this.#where(index - 1, keys),
      });
    }
    return {
      table: this.steps[last]!.type.table,
      where: this.#where(last, keys),
      order: this.order,
      columns: this.#columns,
      joins,
      owners: { fields: this.steps[0]!.fields, limit: this.limit, distinct: this.unique },
    };
  }

  /** No join spans a volatile model and a SQL one, so each step is a query of its own. */
  async #stepwise(context: Context, bindings: readonly Binding[], keys: readonly Key[]): Promise<Reached[]> {
    const first = bindings[0]!;
    const links = await first.select(context, queryOf(first.table, this.#where(0, keys)));
    let reached = links.map((row): Reached => [row, row]);
    for (let index = 1; index < bindings.length; index++) {
      const { outer, fields, type } = this.steps[index]!;
      const keyed = reached.filter(([row]) => keyIn(row, outer));
      const outerKeys = keyed.map(([row]) => keyIn(row, outer)!);
      const linksByKey = new Map<KeyId, Row[]>(outerKeys.map((key) => [idOfKey(key), []]));
      for (const [row, link] of keyed) linksByKey.get(idIn(row, outer)!)!.push(link);
      const where = allOf([hasAnyKey(fields, outerKeys), this.#where(index, keys)]);
      const isLast = index === bindings.length - 1;
      const rows = await bindings[index]!.select(context, {
        ...queryOf(type.table, where),
        ...(isLast && { order: this.order, columns: this.#columns }),
      });
      reached = rows.flatMap((row) =>
        (linksByKey.get(isLast ? this.#idIn(row, fields) : idIn(row, fields)!) ?? []).map((link): Reached => [
          row,
          link,
        ]),
      );
    }
    return reached;
  }

  /** In what was read of a target. */
  #idIn(row: Row, fields: readonly Field[]): KeyId {
    const columns = this.#columns;
    return columns
      ? idOfKey(fields.map((field) => row[columns.indexOf(field)]) as Key)
      : (idIn(row, fields) as KeyId);
  }

  #identity(reached: Reached): unknown {
    return this.unique ? this.#idIn(reached[0], this.steps.at(-1)!.type.table.primary) : reached;
  }

  #limited(reached: readonly Reached[]): Reached[] {
    const seen = new Set<unknown>();
    return reached.filter((each) => seen.add(this.#identity(each)).size <= this.limit!);
  }
}
