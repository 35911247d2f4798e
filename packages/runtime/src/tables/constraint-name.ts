import { createHash } from 'node:crypto';

/** PostgreSQL's limit, which is the lowest of the engines'. */
const MAX_BYTES = 63;

/** The name of an index or a constraint: the same on every engine and in every run. */
export function constraintName(table: string, fields: readonly { column: string }[], suffix: string): string {
  const full = [table, ...fields.map((field) => field.column), suffix].join('_');
  if (Buffer.byteLength(full) <= MAX_BYTES) return full;
  const tail = `_${createHash('sha256').update(full).digest('hex').slice(0, 8)}_${suffix}`;
  const head = [...full];
  while (Buffer.byteLength(head.join('') + tail) > MAX_BYTES) head.pop();
  return head.join('') + tail;
}
