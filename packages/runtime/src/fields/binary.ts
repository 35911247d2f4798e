import { kindOf } from '../errors/wording.js';
import { Problem, type FieldType } from './field-type.js';

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export const binary: FieldType<Uint8Array> = {
  types: { model: 'Uint8Array', test: 'Test<Uint8Array>', column: 'Uint8Array' },
  options: ['minLength', 'maxLength'],
  family: 'binary',
  sqlType: () => 'blob',
  store: (value) =>
    value instanceof Uint8Array
      ? new Uint8Array(value)
      : new Problem(`must be a Uint8Array, not ${kindOf(value)}`),
  misfit({ length }, { minLength = 0, maxLength = Infinity }) {
    if (length < minLength) return `must be at least ${minLength} bytes long`;
    return length > maxLength ? `must be at most ${maxLength} bytes long` : undefined;
  },
  revive: (value) => new Uint8Array(value),
  parse(value) {
    if (typeof value !== 'string') return value;
    // Buffer.from skips what is not base64, so only text that comes back the same is taken.
    const bytes = Buffer.from(value, 'base64');
    return bytes.toString('base64') === value ? new Uint8Array(bytes) : value;
  },
  toJson: (value: Uint8Array) => asBuffer(value).toString('base64'),
  encode: asBuffer,
  decode: (raw) => (raw instanceof Uint8Array ? raw : Buffer.from(String(raw))),
  equal: (a, b) => Buffer.compare(a, b) === 0,
  compare: (a, b) => Buffer.compare(a, b),
  invent(n, { minLength = 0, maxLength = Infinity }) {
    const length = Math.max(minLength, Math.min(4, maxLength));
    return Uint8Array.from({ length }, (_, index) => Math.floor(n / 256 ** index) % 256);
  },
};
