import { sql } from 'kysely';
import type { Dialect, Sql } from '../../dialects/dialect.js';
import type { Field } from '../../fields/field.js';
import type { Stored } from '../../fields/field-type.js';
import { partsOf } from '../../query/dependencies.js';
import { DerivedField } from '../../query/derived-field.js';
import { hasNullsFirst } from '../../query/order.js';
import type { Condition, Join, Sort } from '../../query/query.js';
import { derivedSql, label } from './derived-sql.js';

type Encoder = (value: never) => unknown;

/** Stands for a value in SQL that is compiled once and run with many. */
export class Slot {
  readonly index: number;
  readonly encode: Encoder | undefined;
  readonly secret: boolean;

  constructor(index: number, encode: Encoder | undefined, secret: boolean) {
    this.index = index;
    this.encode = encode;
    this.secret = secret;
  }
}

export function encoderOf(dialect: Dialect, field: Field): ((value: Stored) => unknown) | undefined {
  return dialect.values.encoder(field) ?? field.type.encode?.bind(field.type);
}

/** A foreign driver returns objects, and a subquery needs names: either way no two may be alike. */
export function labelled(columns: readonly Sql[]): Sql {
  return sql.join(columns.map((column, place) => sql`${column} as ${label(place)}`));
}

/** Writes the parts of one statement. A `source` is the name or alias of a table in it. */
export class Clauses {
  readonly dialect: Dialect;
  /** The fields that its parameters are for. */
  readonly bound: Set<Field> = new Set();
  hasList = false;
  hasTemplate = false;
  #slots = 0;
  #hasHidden: boolean | undefined;
  #readsOuterText: boolean | undefined;
  readonly #starts: ReadonlyMap<Field, number> | undefined;
  /** The source that each alias is joined to. */
  readonly #outer = new Map<string, string>();

  /** `starts` is the signature's, for a statement with derived fields. */
  constructor(dialect: Dialect, starts?: ReadonlyMap<Field, number>) {
    this.dialect = dialect;
    this.#starts = starts;
  }

  /** A name for a table that is joined to this source. */
  alias(outer: string): string {
    const alias = `storm_${this.#outer.size + 1}`;
    this.#outer.set(alias, outer);
    return alias;
  }

  outerOf(source: string, levels: number): string {
    return levels === 0 ? source : this.outerOf(this.#outer.get(source) as string, levels - 1);
  }

  column(source: string, field: Field): Sql {
    if (!(field instanceof DerivedField)) return sql.id(source, field.column);
    const next = this.#slots;
    this.#slots = this.#starts?.get(field) as number;
    const written = derivedSql(this, source, field);
    this.#slots = next;
    return written;
  }

  /** A value in an expression, where no column tells the engine its type. */
  typedValue(field: Field): Sql {
    // It may be on its way to be compared with a hidden field.
    this.#hasHidden ??= [...(this.#starts?.keys() ?? [])].some(({ definition }) => definition.hidden);
    return this.dialect.values.typed(
      this.#slot(encoderOf(this.dialect, field), field, this.#hasHidden),
      field,
    );
  }

  value(field: Field): Sql {
    const slot = this.#slot(encoderOf(this.dialect, field), field);
    return this.dialect.values.written?.(slot, field) ?? slot;
  }

  count(): Sql {
    return this.#slot((count: number) => this.dialect.statements.encodeCount(count));
  }

  comparable(source: string, field: Field, other?: Field): Sql {
    return this.dialect.values.comparable(this.column(source, field), field, other);
  }

  sorts(source: string, order: readonly Sort[]): Sql[] {
    const { values, statements, behaviour } = this.dialect;
    return order.map((sort) => {
      const { field, descending, byMillisecond } = sort;
      const column = this.comparable(source, field);
      const sorted = sql`${byMillisecond ? values.toMillisecond(column) : column}${sql.raw(descending ? ' desc' : '')}`;
      const first = hasNullsFirst(sort, behaviour.nullsFirst);
      // Said only where it changes the order, since it may keep an index from serving.
      const isUsual = !field.nullable || first === (behaviour.nullsFirst !== descending);
      return isUsual ? sorted : statements.placeNulls(sorted, column, first);
    });
  }

  /** What ties a joined table to the one before it, and its own condition. */
  on(source: string, outerSource: string, { fields, outer, where }: Join): Sql {
    const pairs = fields.map(
      (field, n) => sql`${this.comparable(source, field)} = ${this.comparable(outerSource, outer[n]!)}`,
    );
    const tested = where.kind === 'and' && where.parts.length === 0 ? [] : [this.condition(source, where)];
    const all = pairs.length + tested.length === 0 ? sql`1 = 1` : sql.join([...pairs, ...tested], sql` and `);
    const { uncachedSubquery } = this.dialect.statements;
    if (!uncachedSubquery) return all;
    this.#readsOuterText ??= [...(this.#starts?.keys() ?? [])].some(isOuterText);
    return this.#readsOuterText ? sql`${all}${sql.raw(uncachedSubquery)}` : all;
  }

  condition(source: string, condition: Condition): Sql {
    const { values } = this.dialect;
    switch (condition.kind) {
      case 'compare': {
        const { field, op } = condition;
        const operand = values.operand(this.#slot(this.#operandEncoder(field), field), field);
        return sql`${this.comparable(source, field)} ${sql.raw(op)} ${operand}`;
      }
      case 'fields': {
        const { field, op, other } = condition;
        return sql`${this.comparable(source, field, other)} ${sql.raw(op)} ${this.comparable(source, other, field)}`;
      }
      case 'in': {
        const { field } = condition;
        const encode = this.#operandEncoder(field);
        const list = (items: Stored[]): unknown =>
          values.encodeList(encode ? items.map((item) => encode(item)) : items, field);
        this.hasList = true;
        return values.inList(this.comparable(source, field), this.#slot(list, field), field);
      }
      case 'null':
        return sql`${this.column(source, condition.field)} is null`;
      case 'like': {
        const { field } = condition;
        return sql`${values.likeable(this.column(source, field), field)} like ${this.#slot(undefined, field)} escape '!'`;
      }
      case 'and':
      case 'or':
        if (condition.parts.length === 0) return condition.kind === 'and' ? sql`1 = 1` : sql`1 = 0`;
        return junction(
          condition.kind,
          condition.parts.map((part) => this.condition(source, part)),
        );
      case 'not':
        return sql`not (${this.condition(source, condition.part)})`;
      case 'exists': {
        const alias = this.alias(source);
        const { join } = condition;
        return sql`exists (select 1 from ${sql.id(join.table.name)} as ${sql.id(alias)} where ${this.on(alias, source, join)})`;
      }
      case 'sql':
        this.hasTemplate = true;
        return sql`(${condition.expression})`;
    }
  }

  #operandEncoder(field: Field): ((value: Stored) => unknown) | undefined {
    return this.dialect.values.operandEncoder?.(field) ?? encoderOf(this.dialect, field);
  }

  #slot(encode: Encoder | undefined, field?: Field, secret = field?.definition.hidden === true): Sql {
    if (field) this.bound.add(field);
    return sql.val(new Slot(this.#slots++, encode, secret));
  }
}

function readsText(field: Field): boolean {
  return field instanceof DerivedField
    ? partsOf(field.derivation).some(readsText)
    : field.type.family === 'text';
}

function isOuterText(field: Field): boolean {
  return field instanceof DerivedField && field.derivation.kind === 'outer' && readsText(field);
}

/** SQLite refuses an expression over 1,000 levels deep, and to it a chain of ORs is that; so long ones are halved. */
function junction(kind: string, parts: readonly Sql[]): Sql {
  const half = parts.length >> 1;
  const groups =
    parts.length > 8 ? [junction(kind, parts.slice(0, half)), junction(kind, parts.slice(half))] : parts;
  return sql`(${sql.join(groups, sql.raw(` ${kind} `))})`;
}
