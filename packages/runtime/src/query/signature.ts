import { Field } from '../fields/field.js';
import { DerivedField, type Derivation } from './derived-field.js';
import type { Condition, Groups, Join, Measure, Query, Sort } from './query.js';

/**
 * Separates a query into its signature, which decides the SQL, and its values. `Clauses` numbers its
 * parameters in the order in which the values are met here.
 */
export class Signature {
  readonly values: unknown[] = [];
  /** Where each derived field's values start. They follow all others, so SQL may use a field anywhere, and twice. */
  starts: Map<DerivedField, number> | undefined;
  #derived: Map<DerivedField, number> | undefined;
  #reusable = true;

  /** Call it last. There is no key when the query holds hand-written SQL, whose text the signature does not tell. */
  key(text: string): string | undefined {
    // A Map's iterator reaches the fields that are added meanwhile.
    if (this.#derived)
      for (const field of this.#derived.keys()) {
        (this.starts ??= new Map()).set(field, this.values.length);
        const { type, scale = '', hidden, nullable } = field.definition;
        const { model = '', index = '' } = field.valueType.collatedAs ?? {};
        text += `#${type}${scale}${hidden ? 'h' : ''}${nullable ? 'n' : ''}${model}.${index}:${this.#ofDerivation(field.derivation)}`;
      }
    return this.#reusable ? text : undefined;
  }

  /** As `key`, with the values: the same only for queries that give the same rows. */
  identity(text: string): string | undefined {
    const key = this.key(text);
    return (
      key &&
      key +
        JSON.stringify(this.values, (_, value: unknown) =>
          typeof value === 'bigint' ? String(value) : value,
        )
    );
  }

  ofQuery({ where, joins, groups, owners, order, limit, offset, lock, whenLocked, columns }: Query): string {
    let text = this.ofCondition(where);
    if (columns) text += `{${this.#ofFields(columns)}}`;
    if (joins) for (const join of joins) text += this.#ofJoin(join);
    if (groups) text += this.#ofGroups(groups);
    if (owners)
      text += `|${places(owners.fields)}${owners.distinct ? 'd' : ''}${this.#ofCount('e', owners.limit)}`;
    text += this.#ofOrder(order);
    return text + this.#ofCount('L', limit) + this.#ofCount('O', offset) + (lock ?? '') + (whenLocked ?? '');
  }

  ofCondition(condition: Condition): string {
    switch (condition.kind) {
      case 'compare':
        this.values.push(condition.value);
        return this.#ofField(condition.field) + condition.op;
      case 'fields':
        return `${this.#ofField(condition.field)}${condition.op}f${this.#ofField(condition.other)};`;
      case 'in':
        this.values.push(condition.values);
        return `${this.#ofField(condition.field)}i`;
      case 'null':
        return `${this.#ofField(condition.field)}n`;
      case 'like':
        this.values.push(condition.pattern);
        return `${this.#ofField(condition.field)}l`;
      case 'and':
      case 'or': {
        let text = condition.kind === 'and' ? '&(' : '/(';
        for (const part of condition.parts) text += this.ofCondition(part);
        return `${text})`;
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

  #ofField(field: Field): number | string {
    if (!(field instanceof DerivedField)) return field.index;
    const derived = (this.#derived ??= new Map<DerivedField, number>());
    if (!derived.has(field)) derived.set(field, derived.size);
    return `@${derived.get(field)}`;
  }

  #ofFields(fields: readonly Field[]): string {
    return fields.map((field) => this.#ofField(field)).join();
  }

  #ofDerivation(derivation: Derivation): string {
    switch (derivation.kind) {
      case 'value':
        this.values.push(derivation.value);
        return '?';
      case 'call':
        return `${derivation.operation.name}(${this.#ofFields(derivation.operands)})${derivation.digits}`;
      case 'test':
        return `t${this.ofCondition(derivation.condition)}`;
      case 'case': {
        const branches = derivation.branches.map(
          ({ when, result }) => `${this.ofCondition(when)}:${this.#ofField(result)}`,
        );
        return `c${branches.join()};${this.#ofField(derivation.otherwise)}`;
      }
      case 'outer':
        return `^${derivation.levels}:${this.#ofField(derivation.field)}`;
      case 'joined':
        return `j${this.#ofJoin(derivation.join)}${this.#ofField(derivation.field)}${this.#ofOrder(derivation.order)}`;
      case 'aggregate':
        return this.#ofMeasure(derivation.measure);
      case 'grouped':
        return `g${derivation.place}`;
    }
  }

  #ofMeasure({ aggregate, joins, argument }: Measure): string {
    const path = joins.map((join) => this.#ofJoin(join)).join('');
    return `${aggregate.name}${path}<${argument ? this.#ofField(argument) : ''}>`;
  }

  #ofGroups({ columns, having }: Groups): string {
    const each = columns.map((column) =>
      column instanceof Field ? this.#ofField(column) : this.#ofMeasure(column),
    );
    return `G${each.join()}H${this.ofCondition(having)}`;
  }

  #ofOrder(order: readonly Sort[]): string {
    let text = '';
    for (const { field, descending, nulls = '', byMillisecond } of order)
      text += (descending ? '-' : '+') + this.#ofField(field) + nulls + (byMillisecond ? 'm' : '');
    return text;
  }

  #ofJoin({ table, fields, outer, where }: Join): string {
    return `[${table.id}:${places(fields)}:${this.#ofFields(outer)}:${this.ofCondition(where)}]`;
  }

  #ofCount(letter: string, count: number | undefined): string {
    if (count === undefined) return '';
    this.values.push(count);
    return letter;
  }
}

/** The same for two fields that are worked out alike. */
export function identityOf(field: Field): string | undefined {
  const signature = new Signature();
  return signature.identity(signature.ofCondition({ kind: 'null', field }));
}

export function places(fields: readonly Field[]): string {
  return fields.map((field) => field.index).join();
}
