import type { Field } from '../../fields/field.js';
import type { Condition } from '../query.js';

declare const operand: unique symbol;

/** Builds what criteria say of a field. It returns undefined for a test that `optional` dropped. */
export type FieldTester = (field: Field, test: unknown) => Condition | undefined;

/**
 * What `gt()`, `or()` and the other operators return. It is a class so that no parsed JSON can pass for one.
 * The type parameters say where it may stand and what it takes.
 */
export class Operator<out Kind extends string = string, out T = unknown> {
  declare readonly [operand]: readonly [Kind, T];
  /** @internal */
  readonly name: string;
  /** @internal */
  readonly operands: readonly unknown[];
  /** @internal Its condition on a field, if it is a test of one. */
  readonly test: ((field: Field, inner: FieldTester) => Condition | undefined) | undefined;

  constructor(name: string, operands: readonly unknown[], test?: unknown) {
    this.name = name;
    this.operands = operands;
    this.test = test as this['test'];
  }
}

export function isOperator(value: unknown): value is Operator {
  return value instanceof Operator;
}

/** An operator that tests a field. `operands` are those for which `optional` drops it. */
export function fieldOperator<Kind extends string, T>(
  name: string,
  operands: readonly unknown[],
  test: (field: Field, inner: FieldTester) => Condition | undefined,
): Operator<Kind, T> {
  return new Operator(name, operands, test);
}
