import { Problem, type FieldType } from './field-type.js';
import { decodeText } from './text.js';

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

export const uuid: FieldType<string> = {
  types: { model: 'string', test: 'Test<string>', column: 'string' },
  options: [],
  family: 'uuid',
  sqlType: () => 'char(36)',
  // PostgreSQL answers lower case whatever it was given, so every engine stores that.
  store: (value) =>
    typeof value === 'string' && UUID.test(value) ? value.toLowerCase() : new Problem('must be a UUID'),
  decode: decodeText,
  invent: (n) => `00000000-0000-4000-8000-${String(n).padStart(12, '0')}`,
};
