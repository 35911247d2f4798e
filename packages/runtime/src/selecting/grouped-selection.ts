import { associationsOf } from '../associations/registry.js';
import type { Field } from '../fields/field.js';
import { isNull, TRUE } from '../query/conditions.js';
import { fieldsIn } from '../query/dependencies.js';
import { DerivedField, levelOf, named } from '../query/derived-field.js';
import { fieldAlong, truthOf } from '../query/expressions/paths.js';
import { refuse } from '../query/field-tests.js';
import type { Grouping } from '../query/grouping.js';
import { completed, sortsOf } from '../query/order.js';
import type { Condition, Groups, Sort } from '../query/query.js';
import { identityOf } from '../query/signature.js';
import { withShape, type Subject } from '../query/subject.js';
import type { ModelType } from '../records/model-type.js';
import { Columns, objectBuilder, type Builder } from './selection.js';
import { beneath, checkShape, topOfShape, type CheckedShape, type Entry, type Place } from './shape.js';

/** A shape whose rows are groups: one with an aggregate, or a distinct one. */
export class GroupedSelection {
  readonly columns: Columns = new Columns();
  /** For `order` and `having`, which name the keys of the shape. */
  readonly subject: Subject;
  readonly build: Builder;
  readonly #type: ModelType;
  readonly #grouping: Grouping;
  readonly #keys = new Map<string, Field>();
  readonly #hasAggregates: boolean;

  constructor(type: ModelType, { entries, grouping }: CheckedShape) {
    this.#type = type;
    this.#grouping = grouping;
    this.#hasAggregates = grouping.columns.length > 0;
    this.build = this.#builder(entries, '', (field) => field, topOfShape());
    // A field that is grouped by goes by its other names too.
    for (const [field, key] of grouping.keys)
      for (const name of field instanceof DerivedField ? [] : [field.name, field.column, 'id'])
        if (type.table.findField(name) === field && !this.#keys.has(name)) this.#keys.set(name, key);
    this.subject = withShape(associationsOf(type), { keys: this.#keys, grouping });
  }

  /** The keys of the groups end every order. */
  order(order: unknown): readonly Sort[] {
    if (Array.isArray(order) && order.length === 0) return [];
    const sorts = (order === undefined ? [] : sortsOf(this.subject, order)).map((sort) =>
      levelOf(sort.field) === 'row' ? { ...sort, field: this.#keyLike(sort.field) } : sort,
    );
    return completed(this.#type.table, sorts, [...this.#grouping.keys.values()]);
  }

  groups(having: Condition): Groups {
    const stray = fieldsIn(having).find((field) => levelOf(field) === 'row');
    if (stray)
      refuse(
        stray,
        'this is a value of each row. Put a test of rows in the criteria, or give an aggregate a key in the shape and test that.',
      );
    return { columns: this.#grouping.columns, having };
  }

  /** The key that an order has spelt out again. */
  #keyLike(field: Field): Field {
    const wanted = identityOf(field);
    for (const [grouped, key] of this.#grouping.keys) if (identityOf(grouped) === wanted) return key;
    return refuse(
      field,
      this.#hasAggregates
        ? 'groups can be ordered only by the fields that they are grouped by, and by the keys of the shape.'
        : 'distinct rows can be ordered only by what they have. Select this too, or order by an aggregate of it.',
    );
  }

  /** `ofRows` makes a field of these entries' model one of the grouped rows. */
  #builder(
    entries: readonly Entry[],
    prefix: string,
    ofRows: (field: Field) => Field,
    place: Place,
  ): Builder {
    const builders = entries.map((entry): Builder => {
      const name = prefix + entry.key;
      if ('field' in entry) return this.#value(name, named(ofRows(entry.field), this.#type.name, name));
      const { association, shape } = entry;
      if (association.many)
        association.refuse(
          `a group has no one list of these rows. Use an aggregate, such as count('${association.name}').`,
        );
      const way = association.follow();
      const nested = checkShape(association.targets[0] as ModelType, shape, beneath(place));
      if (nested.grouping.columns.length > 0)
        association.refuse(
          `an aggregate belongs at the top of the shape, with a path such as '${association.name}.id'.`,
        );
      const along = (field: Field): Field => ofRows(fieldAlong(way, field));
      const build = this.#builder(nested.entries, `${name}.`, along, beneath(place));
      const missing = this.columns.place(this.#grouping.key(truthOf(isNull(along(truthOf(TRUE))))));
      return (row) => (row[missing] ? null : build(row));
    });
    return objectBuilder(
      entries.map(({ key }) => key),
      builders,
    );
  }

  /** A constant is no key, or aggregates of no rows would have no group. */
  #value(name: string, field: Field): Builder {
    const level = levelOf(field);
    const isKey = level === 'row' || (level === 'constant' && !this.#hasAggregates);
    this.#keys.set(name, isKey ? this.#grouping.key(field) : field);
    return this.columns.builder(isKey ? this.#grouping.shown(field) : field);
  }
}
