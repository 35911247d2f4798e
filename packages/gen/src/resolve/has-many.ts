import { quote, suggest, type BelongsToDefinition } from 'storm-orm/internal/generator';
import type { HasManyOptions } from '../check/options.js';
import type { Path } from '../mistakes/mistake.js';
import { checkKeyType } from './belongs-to.js';
import type { Graph, ResolvedAssociation, ResolvedField, ResolvedModel } from './graph.js';
import { camelCase, propertyFor } from './naming.js';
import { collectionOf, resolveSelection } from './selection.js';

type Parent = ResolvedAssociation & { readonly definition: BelongsToDefinition };

/** How children point back: by a belongsTo, or by bare fields. */
interface Role {
  readonly role: string | readonly string[];
  readonly keys: readonly ResolvedField[];
}

export function parentsOf(model: ResolvedModel): Parent[] {
  return [...model.associations.values()].filter(
    (association): association is Parent => association.definition.kind === 'belongsTo',
  );
}

/** A hasOne, or a hasMany without `through`. */
export function resolveChildren(
  graph: Graph,
  model: ResolvedModel,
  kind: 'hasOne' | 'hasMany',
  declared: string,
  options: HasManyOptions,
): ResolvedAssociation | undefined {
  const path = [kind, declared];
  const name = propertyFor(declared);
  if (options.source !== undefined)
    model.report([...path, 'source'], 'source goes with through. Add that, or remove it.');
  if (options.model === undefined)
    return void model.report(
      path,
      `it needs a model${kind === 'hasMany' ? ', or through' : ''}. Name the children's model.`,
    );
  const target = graph.model(options.model, model, [...path, 'model']);
  const found = target && roleOf(model, path, target, options);
  if (!target || !found) return undefined;

  const { dependents } = options;
  if (dependents === 'nullify' && !found.keys.some((key) => key.definition.nullable)) {
    model.report(
      [...path, 'dependents'],
      `'nullify' needs a key that can be null, and ${target.name}.${found.keys[0]!.name} cannot. Make it nullable, or use 'delete'.`,
    );
  }
  if (dependents && target.readOnly)
    model.report(
      [...path, 'dependents'],
      `${target.name} is read-only, so its rows cannot be changed. Remove dependents.`,
    );
  const selection =
    kind === 'hasMany' ? resolveSelection(model, path, name, target, options, !target.readOnly) : {};
  return {
    name,
    path,
    targets: [target],
    nullable: true,
    collection: collectionOf(graph, model, path, options),
    definition: {
      kind,
      model: target.name,
      role: found.role,
      ...(dependents && { dependents }),
      ...selection,
    },
  };
}

function roleOf(
  model: ResolvedModel,
  path: Path,
  child: ResolvedModel,
  { role, referencedIn }: HasManyOptions,
): Role | undefined {
  const ways = parentsOf(child).filter(({ targets }) => targets.includes(model));
  const by = ({ name, definition }: Parent): Role => ({
    role: name,
    keys: definition.keys.map((key) => child.findField(key)!),
  });
  const fail = (option: string, message: string): undefined => void model.report([...path, option], message);

  const named = role === undefined ? undefined : child.associations.get(propertyFor(role));
  if (named) {
    if (ways.includes(named as Parent)) return by(named as Parent);
    return fail(
      'role',
      `${child.name}.${named.name} is not a belongsTo ${model.name}. ${
        ways.length > 0
          ? suggest(
              role!,
              ways.map(({ name }) => name),
            )
          : 'Name one that is.'
      }`,
    );
  }
  if (role === undefined && !referencedIn && ways.length > 0) {
    if (ways.length === 1) return by(ways[0]!);
    return fail(
      'model',
      `${child.name} has ${ways.length} ways back to ${model.name}, so the role is ambiguous. Add ${ways.map(({ name }) => `role: '${name}'`).join(' or ')}.`,
    );
  }

  const wanted = referencedIn ?? [`${camelCase(role ?? model.name)}Id`];
  const keys = wanted.map(
    (key) =>
      child.findField(key) ??
      (role !== undefined && !referencedIn ? child.findField(`${role}_id`) : undefined),
  );
  const missing = wanted.find((_, n) => !keys[n]);
  // A belongsTo that was too wrong to resolve has had its message.
  if (parentsOf(child).length < child.options.belongsTo.size) return undefined;
  if (missing !== undefined) {
    if (referencedIn)
      return fail(
        'referencedIn',
        `${child.name} has no field ${quote(missing)}. ${suggest(
          missing,
          child.fields.map(({ name }) => name),
        )}`,
      );
    if (role !== undefined && ways.length > 0)
      return fail(
        'role',
        `${child.name} has no belongsTo ${quote(role)} and no field ${missing}. ${suggest(
          role,
          ways.map(({ name }) => name),
        )}`,
      );
    return fail(
      'role',
      `${child.name} has no way back to ${model.name}. Add belongsTo: { ${camelCase(role ?? model.name)}: { model: '${model.name}' } } to it, or a field ${missing}.`,
    );
  }

  const names = keys.map((key) => key!.name);
  const declared = ways.find(({ definition }) => definition.keys.join() === names.join());
  if (declared) return by(declared);
  if (names.length !== model.primary.length) {
    return fail(
      'referencedIn',
      `${model.name}'s primary key has ${model.primary.length} field(s), and the children's key ${names.length}. Give ${child.name} a belongsTo.`,
    );
  }
  keys.forEach((key, n) => checkKeyType(model, path, key!, model, model.primary[n]!));
  return { role: names, keys: keys as ResolvedField[] };
}
