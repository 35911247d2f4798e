import type { Dialect } from '../../dialects/dialect.js';
import type { Field } from '../../fields/field.js';
import { DerivedField } from '../../query/derived-field.js';
import type { Row } from '../../tables/table.js';

type Decode = (raw: unknown) => unknown;

export function decoderOf(dialect: Dialect, field: Field): Decode {
  const prepare = dialect.values.decoder?.(field);
  return (raw) => field.decode(prepare ? prepare(raw) : raw);
}

/** Turns a driver's arrays into rows, in place. A null field is a count. */
export function rowDecoder(dialect: Dialect, columns: readonly (Field | null)[]): (rows: unknown[]) => Row[] {
  const decoders = columns.map((field) => (field ? decoderOf(dialect, field) : Number));
  // Most values arrive as they are stored, and these tests spare them the call.
  const texts = columns.map((field) => field?.type.family === 'text');
  const integers = columns.map((field) => field?.definition.type === 'integer');
  const floats = columns.map(
    (field) => field?.definition.type === 'float' && !(field instanceof DerivedField),
  );
  return (rows) => {
    for (const row of rows as unknown[][]) {
      for (let place = 0; place < decoders.length; place++) {
        const raw = row[place];
        const stored =
          typeof raw === 'number'
            ? floats[place] || (integers[place] && Number.isSafeInteger(raw))
            : raw === null || (texts[place] && typeof raw === 'string');
        if (stored) continue;
        row[place] = decoders[place]!(raw);
      }
    }
    return rows as Row[];
  };
}
