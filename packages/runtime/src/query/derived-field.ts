import { QueryError } from '../errors/errors.js';
import { digitsOf, formatDigits, type Digits } from '../fields/exact-number.js';
import { Field } from '../fields/field.js';
import type { FieldDefinition, Stored } from '../fields/field-type.js';
import { partsOf, reachOfDerivation } from './dependencies.js';
import type { Operation } from './functions/definition.js';
import { LIMITS } from './limits.js';
import type { Condition, Join, Measure, Sort } from './query.js';

/** How a derived field gets its value. */
export type Derivation =
  | { readonly kind: 'value'; readonly value: Stored | null }
  | {
      readonly kind: 'call';
      readonly operation: Operation;
      readonly operands: readonly Field[];
      /** The digits after the point that the result is rounded to, if it is. */
      readonly digits: number | undefined;
    }
  | { readonly kind: 'test'; readonly condition: Condition }
  | { readonly kind: 'case'; readonly branches: readonly Branch[]; readonly otherwise: Field }
  /** A field of the row that is this many joins further out. */
  | { readonly kind: 'outer'; readonly levels: number; readonly field: Field }
  /** A field of the first row that the join reaches. */
  | { readonly kind: 'joined'; readonly join: Join; readonly order: readonly Sort[]; readonly field: Field }
  | { readonly kind: 'aggregate'; readonly measure: Measure }
  /** One of the columns of the query's groups. */
  | { readonly kind: 'grouped'; readonly place: number };

export interface Branch {
  readonly when: Condition;
  readonly result: Field;
}

/** The type of an expression. */
export interface ValueType {
  readonly definition: FieldDefinition;
  /** What a program gets for a decimal: a number, a bigint, or text with at least this many digits after the point. */
  readonly readsAs?: 'number' | 'bigint' | number | undefined;
  /** The column whose collation its text has. With none, text compares by code points. */
  readonly collatedAs?: Field | undefined;
  /** Applied to the text that criteria compare it with. */
  readonly foldsOperand?: (text: string) => string;
  /** For a part of some JSON: that part as a field of the operand's own type. */
  readonly narrow?: (operand: unknown) => Field;
}

/** What a field has one value for. */
export type Level = 'constant' | 'row' | 'group';

/** A field that no column holds. It stands in conditions, orders and results wherever a column does. */
export class DerivedField extends Field {
  readonly valueType: ValueType;
  readonly derivation: Derivation;
  readonly level: Level;
  /** How many joins further out the furthest row is that it reads: 0 for its own, and less for none. */
  readonly reach: number;
  /** How many terms its SQL has, at most. */
  readonly size: number;

  constructor(model: string, name: string, valueType: ValueType, derivation: Derivation) {
    const parts = partsOf(derivation);
    const hidden = valueType.definition.hidden === true || parts.some((part) => part.definition.hidden);
    // A column's rules for writing are not those of a value that is worked out from it.
    const { default: _default, min: _min, max: _max, ...definition } = valueType.definition;
    super(model, name, -1, { ...definition, hidden });
    this.valueType = { ...valueType, definition: this.definition };
    this.derivation = derivation;
    this.reach = reachOfDerivation(derivation);
    this.level = levelOfDerivation(derivation, parts, this.reach);
    const cost = derivation.kind === 'call' ? (derivation.operation.cost ?? 1) : 1;
    this.size = 1 + cost * parts.reduce((sum, part) => sum + sizeOf(part), 0);
    if (this.size > LIMITS.terms)
      throw new QueryError(`the expression is over the limit of ${LIMITS.terms} terms. Make it simpler.`);
  }

  override get label(): string {
    return this.model ? super.label : this.name;
  }

  override decode(raw: unknown): Stored | null {
    const { type } = this.definition;
    const isComputed = this.derivation.kind === 'call' || this.derivation.kind === 'case';
    const fits =
      type === 'integer'
        ? Number.isSafeInteger
        : type === 'float' && isComputed
          ? Number.isFinite
          : undefined;
    if (!fits || fits(Number(raw))) return super.decode(raw);
    const reason =
      type === 'float'
        ? 'a float. Use smaller values'
        : "a number to hold exactly. Declare the field as 'bigint'";
    throw new QueryError(`${this.label}: the result is too large for ${reason}.`, {
      model: this.model,
      field: this.name,
    });
  }

  override parse(value: unknown): unknown {
    const { foldsOperand } = this.valueType;
    return foldsOperand && typeof value === 'string' ? foldsOperand(value) : super.parse(value);
  }
}

export function derive(name: string, type: ValueType, derivation: Derivation): DerivedField {
  return new DerivedField('', name, type, derivation);
}

/** The same field, under the name that messages should give it. With `hidden`, logs show none of its values. */
export function named(field: Field, model: string, name: string, hidden = false): Field {
  if (!(field instanceof DerivedField)) return field;
  const { valueType, definition, derivation } = field;
  return new DerivedField(
    model,
    name,
    hidden ? { ...valueType, definition: { ...definition, hidden } } : valueType,
    derivation,
  );
}

export function typeOf(field: Field): ValueType {
  return field instanceof DerivedField
    ? field.valueType
    : { definition: field.definition, collatedAs: field };
}

export function orNull(type: ValueType, nullable = true): ValueType {
  return { ...type, definition: { ...type.definition, nullable } };
}

export function constantOf(field: Field): Stored | null | undefined {
  return field instanceof DerivedField && field.derivation.kind === 'value'
    ? field.derivation.value
    : undefined;
}

export function levelOf(field: Field): Level {
  return field instanceof DerivedField ? field.level : 'row';
}

export function sizeOf(field: Field): number {
  return field instanceof DerivedField ? field.size : 1;
}

/** A stored value as a program gets it. */
export function valueOf(field: Field, value: Stored | null): unknown {
  if (value === null || !(field instanceof DerivedField)) return field.revive(value);
  const { readsAs } = field.valueType;
  if (readsAs === undefined) return field.revive(value);
  const text = formatDigits(digitsOf(value as string) as Digits, typeof readsAs === 'number' ? readsAs : 0);
  return readsAs === 'number' ? Number(text) : readsAs === 'bigint' ? BigInt(text) : text;
}

function levelOfDerivation({ kind }: Derivation, parts: readonly Field[], reach: number): Level {
  if (kind === 'grouped') return 'group';
  if (!parts.some((part) => levelOf(part) === 'group')) return reach < 0 ? 'constant' : 'row';
  const row = parts.find((part) => levelOf(part) === 'row');
  if (!row) return 'group';
  throw new QueryError(
    `a group has no one value of ${row.name}. Put it inside an aggregate, such as max(${row.name}).`,
  );
}
