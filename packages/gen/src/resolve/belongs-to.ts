import {
  capitalized,
  defined,
  quote,
  suggest,
  type BelongsToDefinition,
  type FieldDefinition,
} from 'storm-orm/internal/generator';
import type { BelongsToOptions } from '../check/options.js';
import type { Path } from '../mistakes/mistake.js';
import { impliedField } from './fields.js';
import type { Graph, ResolvedField, ResolvedModel } from './graph.js';
import { propertyFor } from './naming.js';

/** A field that holds the value of a parent's field. */
interface Borrowing {
  readonly model: ResolvedModel;
  readonly path: Path;
  readonly key: ResolvedField;
  readonly parent: ResolvedModel;
  readonly referenced: ResolvedField;
}

export function resolveBelongsTo(graph: Graph): void {
  const borrowings = graph.models.flatMap((model) =>
    [...model.options.belongsTo].flatMap(([key, options]) =>
      options ? resolveOne(graph, model, key, options) : [],
    ),
  );
  // A parent's key may be borrowed in turn, from a model that comes later.
  const sources = new Map(borrowings.toReversed().map(({ key, referenced }) => [key, referenced]));
  for (const { key } of borrowings.filter((each) => each.key.implied)) {
    const seen = new Set([key]);
    let origin = sources.get(key)!;
    while (origin.implied && sources.has(origin) && !seen.has(origin))
      origin = sources.get((seen.add(origin), origin))!;
    key.definition = { ...storageOf(origin.definition), ...(key.definition.nullable && { nullable: true }) };
  }
  for (const { model, path, key, parent, referenced } of borrowings)
    checkKeyType(model, path, key, parent, referenced);
}

export function checkKeyType(
  model: ResolvedModel,
  path: Path,
  key: ResolvedField,
  parent: ResolvedModel,
  referenced: ResolvedField,
): void {
  const [own, theirs] = [key, referenced].map(({ definition: { type } }) =>
    type === 'text' || type === 'enum' ? 'string' : type,
  );
  if (own === theirs || key.broken || referenced.broken) return;
  model.report(
    path,
    `the key ${key.name} is of type ${key.definition.type}, but ${parent.name}.${referenced.name} is of type ${referenced.definition.type}. Give them one type.`,
  );
}

/** What makes two columns of one SQL type. */
function storageOf({ type, values, precision, scale, maxLength, sqlType }: FieldDefinition): FieldDefinition {
  const plain = sqlType?.replace(/^(small|big)?serial$/i, (_, size: string | undefined) =>
    size ? `${size}int` : 'integer',
  );
  return defined({ type, values, precision, scale, maxLength, sqlType: plain });
}

function resolveOne(
  graph: Graph,
  model: ResolvedModel,
  declared: string,
  options: BelongsToOptions,
): Borrowing[] {
  const path = ['belongsTo', declared];
  const name = propertyFor(declared);
  const polymorphic = options.models !== undefined;
  if (polymorphic === (options.model !== undefined)) {
    model.report(
      path,
      polymorphic
        ? 'it has both model and models. Keep one.'
        : `it needs a model, as in { model: ${quote(capitalized(name))} }.`,
    );
    return [];
  }
  const found = [...new Set(options.models ?? [options.model!])].map((target) =>
    graph.model(target, model, [...path, polymorphic ? 'models' : 'model']),
  );
  const targets = found.filter((target) => target !== undefined);
  const references = targets.map((target) => referencesOf(model, path, target, options));
  const width = references[0]?.length ?? 1;
  const wanted =
    options.referencedIn ??
    (width > 1 ? references[0]!.map((field) => name + capitalized(field.name)) : [`${name}Id`]);
  // The key is made even for a broken association, so that an index on it is not one more mistake.
  const keys = wanted.map((key) => model.findField(key) ?? impliedField(model, key, path));
  const typeField = polymorphic ? typeFieldOf(model, path, name, targets) : undefined;
  const nullable = settleNullable(model, path, typeField ? [...keys, typeField] : keys, options.nullable);
  if (targets.length < found.length || references.includes(undefined)) return [];
  if (references.some((fields) => fields!.length !== keys.length)) {
    model.report(
      path,
      `its key has ${keys.length} field(s), but the parent's has ${references.find((fields) => fields!.length !== keys.length)!.length}. Name one for each in referencedIn.`,
    );
    return [];
  }

  const definition: BelongsToDefinition = {
    kind: 'belongsTo',
    models: targets.map((target) => target.name),
    keys: keys.map((key) => key.name),
    ...(options.references && { references: references[0]!.map((field) => field.name) }),
    ...(typeField && { typeField: typeField.name }),
    // A view has no constraints, and nothing can point at one.
    ...(!polymorphic &&
      (options.constraint === false ||
        model.options.primary === false ||
        targets[0]!.options.primary === false) && { constraint: false }),
  };
  if (model.associations.has(name))
    model.report(path, `another association is named ${name}. Rename one of them.`);
  model.associations.set(name, {
    name,
    path,
    definition,
    targets,
    nullable: nullable || options.constraint === false || targets.some((target) => target.options.softDelete),
  });
  return targets.flatMap((parent, t) =>
    keys.map((key, n) => ({ model, path, key, parent, referenced: references[t]![n]! })),
  );
}

function referencesOf(
  model: ResolvedModel,
  path: Path,
  target: ResolvedModel,
  { references }: BelongsToOptions,
): ResolvedField[] | undefined {
  if (!references) {
    if (target.primary.length > 0) return target.primary;
    return void model.report(
      path,
      `${target.name} has no primary key to point at. Give it one, or name its unique field in references.`,
    );
  }
  const fields = references.map((name) => target.findField(name));
  const missing = references.find((_, n) => !fields[n]);
  if (missing === undefined) return fields as ResolvedField[];
  return void model.report(
    [...path, 'references'],
    `${target.name} has no field ${quote(missing)}. ${suggest(
      missing,
      target.fields.map((field) => field.name),
    )}`,
  );
}

function typeFieldOf(
  model: ResolvedModel,
  path: Path,
  name: string,
  targets: readonly ResolvedModel[],
): ResolvedField {
  const field = model.findField(`${name}Type`) ?? impliedField(model, `${name}Type`, path);
  if (field.implied) field.definition = { type: 'enum', values: targets.map((target) => target.name) };
  else if (!['string', 'text', 'enum'].includes(field.definition.type))
    model.report(field.path, `it names the model of ${name}, so it must be a string. Change its type.`);
  return field;
}

function settleNullable(
  model: ResolvedModel,
  path: Path,
  keys: readonly ResolvedField[],
  nullable: boolean | undefined,
): boolean {
  if (nullable)
    for (const key of keys) if (key.implied && !model.primary.includes(key)) key.definition.nullable = true;
  const actual = keys.some((key) => key.definition.nullable);
  if (nullable !== undefined && nullable !== actual && !keys.some((key) => key.broken)) {
    model.report(
      [...path, 'nullable'],
      `it says nullable: ${nullable}, but its key ${keys[0]!.name} is ${actual ? '' : 'not '}nullable. Make them agree.`,
    );
  }
  return actual;
}
