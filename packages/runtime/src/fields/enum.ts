import { quote } from '../errors/wording.js';
import { Problem, type FieldType } from './field-type.js';
import { decodeText, DEFAULT_MAX_LENGTH } from './text.js';

/** Plain text in the database, so that adding a value needs no migration. */
export const enumeration: FieldType<string> = {
  types: { model: 'string', test: 'TextTest', column: 'string' },
  options: ['values'],
  family: 'text',
  sqlType: ({ values = [] }) =>
    `varchar(${Math.max(DEFAULT_MAX_LENGTH, ...values.map((value) => value.length))})`,
  store: (value, { values = [] }) =>
    values.includes(value as string)
      ? (value as string)
      : new Problem(`must be one of ${values.map(quote).join(', ')}`),
  decode: decodeText,
  invent: (n, { values = [] }) => values[(n - 1) % values.length],
};
