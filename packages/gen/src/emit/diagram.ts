import type { Graph, ResolvedModel } from '../resolve/graph.js';
import { parentsOf } from '../resolve/has-many.js';

/** Mermaid takes only these characters in a bare word. */
function word(name: string): string {
  return name
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/\W/g, (character) => `_${character.charCodeAt(0).toString(16)}`);
}

function entity(model: ResolvedModel): string[] {
  const keys = parentsOf(model).flatMap(({ definition }) => definition.keys);
  const lines = model.fields.map((field) => {
    const unique = model.indexes.some(({ fields, unique: is }) => is && fields.join() === field.name);
    const marks = [model.primary.includes(field) && 'PK', keys.includes(field.name) && 'FK', unique && 'UK']
      .filter(Boolean)
      .join(', ');
    return ['   ', field.definition.type, word(field.name), marks, field.definition.nullable && '"nullable"']
      .filter(Boolean)
      .join(' ');
  });
  return [`  ${word(model.name)} {`, ...lines, '  }'];
}

/** One line for each key. A dotted one is a key that the database does not enforce. */
function relations(model: ResolvedModel, { models }: Graph): string[] {
  const declared = parentsOf(model).flatMap(
    ({ name, nullable, targets, definition: { keys, typeField, constraint } }) => {
      const single = [
        model.primary.map((field) => field.name),
        ...model.indexes.filter(({ unique }) => unique).map(({ fields }) => fields),
      ].some((key) => key.join() === keys.join());
      const line = `${nullable || typeField ? '|o' : '||'}${typeField || constraint === false ? '..' : '--'}${single ? 'o|' : 'o{'}`;
      return targets.map((target) => `  ${word(target.name)} ${line} ${word(model.name)} : "${name}"`);
    },
  );
  const implied = models.flatMap((owner) =>
    [...owner.associations.values()].flatMap(({ name, definition }) =>
      'role' in definition && typeof definition.role !== 'string' && definition.model === model.name
        ? `  ${word(owner.name)} |o..${definition.kind === 'hasOne' ? 'o|' : 'o{'} ${word(model.name)} : "${name}"`
        : [],
    ),
  );
  return [...declared, ...implied];
}

/** The schema as a Mermaid entity-relationship diagram. */
export function diagram(graph: Graph): string {
  return [
    'erDiagram',
    ...graph.models.flatMap(entity),
    ...graph.models.flatMap((model) => relations(model, graph)),
  ].join('\n');
}
