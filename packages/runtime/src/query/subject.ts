import type { Field } from '../fields/field.js';
import type { Table } from '../tables/table.js';
import type { Grouping } from './grouping.js';
import type { Condition, Join, Sort } from './query.js';

/** What criteria are about: a table, and the associations that lead away from it. */
export interface Subject {
  readonly table: Table;
  findAssociation(name: string): Relation | undefined;
  findComputed(name: string): Field | undefined;
  /** In a `select`, the keys of its shape. They come before the table's own names. */
  readonly keys?: ReadonlyMap<string, Field>;
  /** In a `select`, what takes the aggregates of its groups. */
  readonly grouping?: Grouping | undefined;
}

/** An association, as criteria see it. */
export interface Relation {
  readonly many: boolean;
  /** At least one associated row passes the condition that `filter` builds for its model. */
  exists(filter: (subject: Subject) => Condition): Condition;
  /** It is this model, one of these models, or none at all. */
  is(value: unknown): Condition;
  follow(): Way;
}

/** How an association's rows are reached. */
export interface Way {
  readonly target: Subject;
  /** What the owner's row must pass: a polymorphic key's type. */
  readonly ownerWhere: Condition;
  readonly joins: readonly [Join, ...Join[]];
  /** Which row comes first, where a hasOne may reach several. */
  readonly order: readonly Sort[];
  readonly limit: number | undefined;
  /** A row that is reached several times counts once. */
  readonly unique: boolean;
}

/** A table's own fields, and nothing that they lead to. */
export function tableAlone(table: Table): Subject {
  return { table, findAssociation: () => undefined, findComputed: () => undefined };
}

/** The same model, with these keys and this grouping in place of any that it had. */
export function withShape(subject: Subject, shape: Pick<Subject, 'keys' | 'grouping'>): Subject {
  return {
    table: subject.table,
    findAssociation: (name) => subject.findAssociation(name),
    findComputed: (name) => subject.findComputed(name),
    ...shape,
  };
}
