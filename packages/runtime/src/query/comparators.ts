import type { Comparator } from './query.js';

/** The comparator that says the same with its sides swapped. */
export const MIRRORED: Readonly<Record<Comparator, Comparator>> = {
  '=': '=',
  '<>': '<>',
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
};

/** Whether `a op b` holds, given the sign of `a - b`. */
export function holds(op: Comparator, sign: number): boolean {
  if (sign === 0) return op === '=' || op === '<=' || op === '>=';
  return op === '<>' || op[0] === (sign < 0 ? '<' : '>');
}
