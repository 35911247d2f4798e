import { groupBy } from 'storm-orm/internal/generator';
import { StructureKind } from 'ts-morph';
import type { Graph } from '../resolve/graph.js';
import { fileFor } from '../resolve/naming.js';
import { propertyName, stringLiteral } from './literals.js';
import { userExportsOf } from './model-file.js';
import { HEADER, print } from './printer.js';

/** `specifier` answers how the index imports one of the user's files. */
export function indexFile({ models }: Graph, extension: string, specifier: (file: string) => string): string {
  const generated = (name: string): string => stringLiteral(`./${fileFor(name)}${extension}`);
  const subclasses = models.flatMap(({ subclass }) => subclass ?? []);
  const helpers = [...new Set(models.flatMap(userExportsOf))];
  const fromUser = (keyword: string, exports: typeof helpers): string[] =>
    [...groupBy(exports, ({ file }) => file)].map(
      ([file, own]) =>
        `${keyword} { ${own.map(({ name }) => name).join(', ')} } from ${stringLiteral(specifier(file))};`,
    );
  // A model that owns a table describes it better than one that only reads it.
  const tables = [...groupBy(models, (model) => model.table).values()].map(
    (group) => group.find((model) => !model.readOnly) ?? group[0]!,
  );
  const getters = models.map(({ name }) => `  get ${name}(): typeof ${name} {\n    return ${name};\n  },\n`);

  return print([
    [
      `${HEADER}. Do not edit.`,
      // The generated files come first: the subclasses extend them.
      ...models.map(({ name }) => `export * from ${generated(name)};`),
    ],
    [
      ...models.flatMap((model) => {
        const imported = [
          ...(model.subclass ? [] : [model.name]),
          ...(tables.includes(model) ? [`type ${model.name}Table`] : []),
        ];
        return imported.length === 0
          ? []
          : `import { ${imported.join(', ')} } from ${generated(model.name)};`;
      }),
      ...fromUser('import', subclasses),
    ],
    [
      ...(subclasses.length > 0 ? [`export { ${subclasses.map(({ name }) => name).join(', ')} };`] : []),
      ...fromUser('export', helpers),
    ],
    [
      '/** Every model, by name. They are getters, since a subclass may still be loading when this file runs. */',
      `export const models = {\n${getters.join('')}};`,
    ],
    [
      {
        kind: StructureKind.Interface,
        name: 'Tables',
        isExported: true,
        docs: ['The database type for Kysely.'],
        properties: tables.map(({ name, table }) => ({ name: propertyName(table), type: `${name}Table` })),
      },
    ],
  ]);
}
