import { bigint } from './bigint.js';
import { binary } from './binary.js';
import { boolean } from './boolean.js';
import { date } from './date.js';
import { datetime } from './datetime.js';
import { decimal } from './decimal.js';
import { enumeration } from './enum.js';
import type { FieldType, FieldTypeName } from './field-type.js';
import { float } from './float.js';
import { integer } from './integer.js';
import { json } from './json.js';
import { string, text } from './text.js';
import { time } from './time.js';
import { uuid } from './uuid.js';

export const fieldTypes: Readonly<Record<FieldTypeName, FieldType>> = {
  integer,
  float,
  bigint,
  decimal,
  string,
  text,
  uuid,
  enum: enumeration,
  boolean,
  datetime,
  date,
  time,
  json,
  binary,
};
