import { asBuffer } from '../fields/binary.js';
import type { Field } from '../fields/field.js';
import type { Stored } from '../fields/field-type.js';
import type { Cells, Row } from './table.js';

/** The values of a primary or foreign key, one for each of its fields. */
export type Key = readonly Stored[];

/** A key as one primitive, so that a Map can hold it. */
export type KeyId = string | number | bigint | boolean;

function primitive(value: Stored): KeyId {
  return typeof value === 'object' ? asBuffer(value).toString('hex') : value;
}

export function idOfKey(key: Key): KeyId {
  return key.length === 1 ? primitive(key[0]!) : JSON.stringify(key.map((value) => String(primitive(value))));
}

/** Undefined when any part is NULL: such a key equals no other. */
export function keyIn(row: Row | Cells, fields: readonly Field[]): Key | undefined {
  const key: Stored[] = [];
  for (const field of fields) {
    const value = row[field.index];
    if (value === null || value === undefined) return undefined;
    key.push(value);
  }
  return key;
}

export function idIn(row: Row | Cells, fields: readonly Field[]): KeyId | undefined {
  if (fields.length === 1) {
    const value = row[fields[0]!.index];
    return value === null || value === undefined ? undefined : primitive(value);
  }
  const key = keyIn(row, fields);
  return key && fields.length > 0 ? idOfKey(key) : undefined;
}

/**
 * The same for keys that some collation holds equal, and for decimals of any scale. It finds the requests that a row
 * may answer although the two are spelt differently.
 */
export function looseId(id: KeyId): KeyId {
  if (typeof id !== 'string') return id;
  return id
    .replace(/^(-?\d+\.\d*?)0+$/, '$1')
    .replace(/(?<=^-?\d+)\.$/, '')
    .replace(/œ/gi, 'oe')
    .normalize('NFKD')
    .replace(/[\p{M} ]/gu, '')
    .toUpperCase();
}
