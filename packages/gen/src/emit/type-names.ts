import type { DialectName } from 'storm-orm';
import { dialects, fieldTypes } from 'storm-orm/internal/generator';
import type { ResolvedField, ResolvedModel } from '../resolve/graph.js';
import { stringLiteral, union } from './literals.js';

/** Writes the TypeScript types of fields. */
export class TypeNames {
  readonly #taken: ReadonlySet<string>;
  readonly #dialect: DialectName | undefined;

  /** `taken` has the names of models and of the user's exports, which may hide a global such as Date. */
  constructor(taken: ReadonlySet<string>, dialect: DialectName | undefined) {
    this.#taken = taken;
    this.#dialect = dialect;
  }

  global(name: string): string {
    return this.#taken.has(name) ? `globalThis.${name}` : name;
  }

  /** Without null. */
  value({ definition: { type, values }, schema }: ResolvedField): string {
    if (values) return union(values.map(stringLiteral));
    return schema ? `storm.input<typeof ${schema.name}>` : this.#qualified(fieldTypes[type].types.model);
  }

  property(field: ResolvedField): string {
    return this.value(field) + (field.definition.nullable ? ' | null' : '');
  }

  /** What criteria take for it. */
  test(field: ResolvedField): string {
    const { type } = field.definition;
    if (type === 'enum') return `storm.TextTest<${this.value(field)}>`;
    return `storm.${this.#qualified(fieldTypes[type].types.test)}`;
  }

  /** As Kysely reads and writes the column. */
  column(model: ResolvedModel, field: ResolvedField): string {
    const { type, nullable, readOnly, defaultTo } = field.definition;
    const raw = this.#dialect && dialects[this.#dialect].values.rawTypes[type];
    const orNull = nullable ? ' | null' : '';
    const read =
      (type === 'enum' ? this.value(field) : this.#qualified(raw ?? fieldTypes[type].types.column)) + orNull;
    // Only models make a UUID or today's date; the table has no such default.
    const hasDefault =
      !model.isRequired(field) && !nullable && (defaultTo === undefined || type === 'datetime');
    if (readOnly) return `storm.ColumnType<${read}, never, never>`;
    if (type === 'json')
      return `storm.ColumnType<${read}, string${orNull}${hasDefault ? ' | undefined' : ''}, string${orNull}>`;
    return hasDefault ? `storm.Generated<${read}>` : read;
  }

  #qualified(type: string): string {
    return type.replace(/\b(?:Date|Uint8Array|Json)\b/g, (name) =>
      name === 'Json' ? 'storm.Json' : this.global(name),
    );
  }
}
