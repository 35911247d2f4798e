import type { FieldDefinition } from 'storm-orm/internal/generator';
import type { ResolvedModel } from './graph.js';
import { columnFor } from './naming.js';

type Role = NonNullable<FieldDefinition['managed']>;

const MANAGED: readonly (readonly ['timestamps' | 'version' | 'softDelete', Role, FieldDefinition])[] = [
  ['timestamps', 'createdAt', { type: 'datetime', defaultTo: 'now' }],
  ['timestamps', 'updatedAt', { type: 'datetime', defaultTo: 'now' }],
  ['version', 'version', { type: 'integer', default: 1 }],
  ['softDelete', 'deletedAt', { type: 'datetime', nullable: true }],
];

/** Adds the fields that Storm keeps up itself. One that is declared keeps its column and its options. */
export function resolveManaged(model: ResolvedModel): void {
  for (const [option, name, definition] of MANAGED) {
    if (!model.options[option]) continue;
    const declared = model.fields.find((field) => field.name === name);
    if (!declared) {
      model.fields.push({
        name,
        column: columnFor(name),
        path: [option],
        definition: { ...definition, managed: name },
        implied: false,
      });
      continue;
    }
    const { type, nullable = false, readOnly } = declared.definition;
    const nulls = option === 'timestamps' ? nullable : option === 'softDelete';
    if (!declared.broken && (type !== definition.type || nullable !== nulls || readOnly)) {
      model.report(
        declared.path,
        `${option}: true writes this field, so it must be { type: '${definition.type}'${nulls ? ', nullable: true' : ''} }, and not read-only. Change it, or give the field another name.`,
      );
    }
    declared.definition.managed = name;
  }
}
