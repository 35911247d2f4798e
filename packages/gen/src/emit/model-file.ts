import { GENERATED_FORMAT } from 'storm-orm/internal/generator';
import { StructureKind } from 'ts-morph';
import type { UserExport } from '../read/behaviour.js';
import type { ResolvedField, ResolvedModel } from '../resolve/graph.js';
import { Code, docs, literal, oneLine, stringLiteral } from './literals.js';
import { ModelTypes } from './model-types.js';
import { HEADER, print, type Statement } from './printer.js';
import type { TypeNames } from './type-names.js';

const REVIVERS: Readonly<Record<string, string>> = { datetime: 'toDate', json: 'toJson', binary: 'toBytes' };

/** The zod schemas and collection classes that a model names. */
export function userExportsOf({ fields, associations }: ResolvedModel): UserExport[] {
  return [
    ...fields.map(({ schema }) => schema),
    ...[...associations.values()].map(({ collection }) => collection),
  ].filter((each) => each !== undefined);
}

/** `source` is the schema file's path, and `index` the specifier of the index. */
export function modelFile(model: ResolvedModel, names: TypeNames, source: string, index: string): string {
  const { name } = model;
  const parameters = `<${name}Types, ${name}Loader, ${name}Instance>`;
  const description = docs(model.options.description);
  return print([
    [`${HEADER} from ${oneLine(source)}. Do not edit.`, ...imports(model, index)],
    ...new ModelTypes(model, names).all().map((statement) => [statement]),
    [`const definition: storm.ModelDefinition = ${literal(definitionOf(model, names), '', Infinity)};`],
    [reader(model, names)],
    [`export class ${name}Loader extends storm.Loader<${name}Types> {}`],
    [
      `const base = storm.modelClass${parameters}(\n  { format: ${GENERATED_FORMAT}, definition, loader: ${name}Loader, read, models: (): object => models },\n);`,
    ],
    [
      {
        kind: StructureKind.Class,
        name: `${name}Base`,
        isExported: true,
        extends: 'base',
        docs: description,
      },
    ],
    model.subclass
      ? []
      : [{ kind: StructureKind.Class, name, isExported: true, extends: `${name}Base`, docs: description }],
  ]);
}

/** Everything comes through the index, and is used lazily, so that the index or any subclass may be imported first. */
function imports(model: ResolvedModel, index: string): Statement[] {
  const others = [...model.associations.values()]
    .flatMap(({ targets }) => targets)
    .filter((target) => target !== model);
  const types = [
    ...(model.subclass ? [model.name] : []),
    ...others.flatMap(({ name }) => [name, `${name}Types`]),
  ];
  const values = ['models', ...userExportsOf(model).map(({ name }) => name)];
  const sorted = (list: readonly string[]): string[] => [...new Set(list)].sort();
  return [
    {
      kind: StructureKind.ImportDeclaration,
      namespaceImport: 'storm',
      moduleSpecifier: 'storm-orm/internal',
    },
    {
      kind: StructureKind.ImportDeclaration,
      namedImports: [...sorted(values), ...sorted(types).map((name) => ({ name, isTypeOnly: true }))],
      moduleSpecifier: index,
    },
  ];
}

function definitionOf(model: ResolvedModel, names: TypeNames): object {
  const { definition } = model;
  const lazily = (used: UserExport | undefined): Code | undefined => used && new Code(`() => ${used.name}`);
  const fields = model.fields.map(({ name, schema, definition: { pattern } }) => {
    const source = pattern && [pattern.source, pattern.flags].filter(Boolean).map(stringLiteral).join(', ');
    return [
      name,
      {
        ...definition.fields[name],
        ...(source && { pattern: new Code(`new ${names.global('RegExp')}(${source})`) }),
        ...(schema && { schema: lazily(schema) }),
      },
    ];
  });
  const associations = [...model.associations.values()].map(({ name, definition: own, collection }) => [
    name,
    { ...own, ...(collection && { instanceOf: lazily(collection) }) },
  ]);
  return {
    ...definition,
    fields: Object.fromEntries(fields) as object,
    ...(associations.length > 0 && { associations: Object.fromEntries(associations) as object }),
  };
}

/** One plain assignment for each field, which is several times faster than a loop over their names. */
function reader({ name, fields }: ResolvedModel, names: TypeNames): Statement {
  const assignment = (field: ResolvedField, index: number): string => {
    const reviver = REVIVERS[field.definition.type];
    if (!reviver) return `model.${field.name} = row[${index}] as ${names.property(field)};`;
    return `model.${field.name} = storm.${reviver}(row[${index}])${reviver === 'toJson' ? ` as ${names.property(field)}` : ''};`;
  };
  return {
    kind: StructureKind.Function,
    name: 'read',
    parameters: [
      { name: 'model', type: `storm.Writable<${name}Fields>` },
      { name: 'row', type: 'storm.Row' },
    ],
    returnType: 'void',
    statements: fields.map(assignment),
  };
}
