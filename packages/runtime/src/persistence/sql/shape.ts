import type { Field } from '../../fields/field.js';
import type { Condition, Join, Query } from '../../query/query.js';

/**
 * Separates a query into its shape, which decides the SQL, and its values. `Clauses` numbers its
 * parameters in the order in which the values are met here.
 */
export class Shape {
  readonly values: unknown[] = [];
  #reusable = true;

  /** The shape as the key of a plan. There is none when the query holds hand-written SQL, whose text the shape does not tell. */
  key(shape: string): string | undefined {
    return this.#reusable ? shape : undefined;
  }

  ofQuery({ where, joins, owners, order, limit, offset, lock, whenLocked, columns }: Query): string {
    let shape = this.ofCondition(where);
    if (columns) shape += `{${places(columns)}}`;
    if (joins) for (const join of joins) shape += this.#ofJoin(join);
    if (owners)
      shape += `|${places(owners.fields)}${owners.distinct ? 'd' : ''}${this.#ofCount('e', owners.limit)}`;
    for (const { field, descending, byMillisecond } of order)
      shape += (descending ? '-' : '+') + field.index + (byMillisecond ? 'm' : '');
    return shape + this.#ofCount('L', limit) + this.#ofCount('O', offset) + (lock ?? '') + (whenLocked ?? '');
  }

  ofCondition(condition: Condition): string {
    switch (condition.kind) {
      case 'compare':
        this.values.push(condition.value);
        return condition.field.index + condition.op;
      case 'fields':
        return `${condition.field.index}${condition.op}f${condition.other.index};`;
      case 'in':
        this.values.push(condition.values);
        return `${condition.field.index}i`;
      case 'null':
        return `${condition.field.index}n`;
      case 'like':
        this.values.push(condition.pattern);
        return `${condition.field.index}l`;
      case 'and':
      case 'or': {
        let shape = condition.kind === 'and' ? '&(' : '/(';
        for (const part of condition.parts) shape += this.ofCondition(part);
        return `${shape})`;
      }
      case 'not':
        return `!${this.ofCondition(condition.part)}`;
      case 'exists':
        return `x${this.#ofJoin(condition.join)}`;
      case 'sql':
        this.#reusable = false;
        return '';
    }
  }

  #ofJoin({ table, fields, outer, where }: Join): string {
    return `[${table.id}:${places(fields)}:${places(outer)}:${this.ofCondition(where)}]`;
  }

  #ofCount(letter: string, count: number | undefined): string {
    if (count === undefined) return '';
    this.values.push(count);
    return letter;
  }
}

export function places(fields: readonly Field[]): string {
  return fields.map((field) => field.index).join();
}
