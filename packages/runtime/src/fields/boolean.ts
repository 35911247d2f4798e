import { kindOf } from '../errors/wording.js';
import { Problem, type FieldType } from './field-type.js';

const SPELLINGS = new Map<unknown, boolean>([
  ...[true, 1, '1', 'true', 't', 'on'].map((spelling) => [spelling, true] as const),
  ...[false, 0, '0', 'false', 'f', 'off'].map((spelling) => [spelling, false] as const),
]);

export const boolean: FieldType<boolean> = {
  types: { model: 'boolean', test: 'Test<boolean>', column: 'boolean | number' },
  options: [],
  family: 'boolean',
  sqlType: () => 'boolean',
  store: (value) =>
    typeof value === 'boolean' ? value : new Problem(`must be true or false, not ${kindOf(value)}`),
  parse: (value) => SPELLINGS.get(value) ?? value,
  decode: (raw) =>
    // MySQL's BIT(1) arrives as one byte.
    SPELLINGS.get(raw instanceof Uint8Array && raw.length === 1 ? raw[0] : raw) ??
    new Problem("holds something other than 0 and 1; declare the field as 'integer' or 'enum'"),
  invent: (n) => n % 2 === 0,
};
