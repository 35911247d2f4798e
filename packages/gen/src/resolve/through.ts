import { quote, suggest } from 'storm-orm/internal/generator';
import type { HasManyOptions } from '../check/options.js';
import type { Graph, ResolvedAssociation, ResolvedModel } from './graph.js';
import { parentsOf, resolveChildren } from './has-many.js';
import { propertyFor, singularOf } from './naming.js';
import { collectionOf, resolveSelection } from './selection.js';

/** Resolves hasOne and hasMany. A `through` may lean on any other association, so each is resolved when first wanted. */
export class ChildAssociations {
  readonly #graph: Graph;
  readonly #done = new Map<HasManyOptions, ResolvedAssociation | undefined>();
  readonly #open = new Set<HasManyOptions>();

  constructor(graph: Graph) {
    this.#graph = graph;
  }

  resolveAll(): void {
    const resolved = this.#graph.models.map((model) =>
      declaredOn(model).map((each) => this.#resolve(model, ...each)),
    );
    this.#graph.models.forEach((model, n) => {
      for (const association of resolved[n]!.filter((each) => each !== undefined)) {
        if (model.associations.has(association.name))
          model.report(
            association.path,
            `another association is named ${association.name}. Rename one of them.`,
          );
        else model.associations.set(association.name, association);
      }
    });
  }

  #resolve(
    model: ResolvedModel,
    kind: 'hasOne' | 'hasMany',
    key: string,
    options: HasManyOptions | undefined,
  ): ResolvedAssociation | undefined {
    if (!options || this.#done.has(options)) return options && this.#done.get(options);
    if (this.#open.has(options))
      return void model.report(
        [kind, key, 'through'],
        'it goes through itself. Name the association that leads to the link rows.',
      );
    this.#open.add(options);
    const association =
      options.through === undefined
        ? resolveChildren(this.#graph, model, kind, key, options)
        : this.#through(model, key, options);
    this.#done.set(options, association);
    return association;
  }

  /** Undefined when it has a mistake of its own. */
  #named(model: ResolvedModel, name: string): ResolvedAssociation | undefined {
    const declared = declaredOn(model).find(([, key]) => propertyFor(key) === name);
    return model.associations.get(name) ?? (declared && this.#resolve(model, ...declared));
  }

  #through(model: ResolvedModel, declared: string, options: HasManyOptions): ResolvedAssociation | undefined {
    const path = ['hasMany', declared];
    const name = propertyFor(declared);
    const fail = (option: string, message: string): undefined =>
      void model.report([...path, option], message);
    for (const option of ['role', 'referencedIn', 'dependents'] as const) {
      if (options[option] !== undefined)
        fail(
          option,
          `${option} does not go with through, which changes link rows only. Put it on ${options.through}.`,
        );
    }

    const through = propertyFor(options.through!);
    if (!namesOn(model).includes(through)) {
      return fail(
        'through',
        `${model.name} has no association ${quote(options.through!)} to go through. ${suggest(
          through,
          namesOn(model).filter((each) => each !== name),
        )}`,
      );
    }
    const first = this.#named(model, through);
    if (!first) return undefined;
    if (first.targets.length > 1)
      return fail(
        'through',
        `${through} is polymorphic, so the way on from it is not known. Go through another.`,
      );

    const link = first.targets[0]!;
    const sourceName =
      options.source === undefined
        ? inferSource(link, first, name, options.model)
        : propertyFor(options.source);
    if (sourceName === undefined || !namesOn(link).includes(sourceName)) {
      if (options.source !== undefined)
        return fail(
          'source',
          `${link.name} has no association ${quote(options.source)}. ${suggest(options.source, namesOn(link))}`,
        );
      return fail(
        'through',
        `${link.name} has no association ${quote(singularOf(name))} to go on by. Name one with source. ${suggest(singularOf(name), namesOn(link))}`,
      );
    }
    const source = this.#named(link, sourceName);
    if (!source) return undefined;
    const limited = [first, source].find(({ definition }) => 'limit' in definition);
    if (limited)
      return fail(
        'through',
        `it cannot honour the limit of ${limited.name}. Go through an association that has none, and put the limit here.`,
      );

    const choices = source.targets.map((each) => each.name);
    const target =
      options.model === undefined
        ? source.targets[0]
        : source.targets.find((each) => each.name === options.model);
    if (!target || (options.model === undefined && choices.length > 1)) {
      return fail(
        'model',
        `${link.name}.${source.name} leads to ${choices.join(' or ')}. Say ${choices.map((each) => `model: '${each}'`).join(' or ')}.`,
      );
    }
    const writable =
      first.definition.kind === 'hasMany' && source.definition.kind === 'belongsTo' && !link.readOnly;

    return {
      name,
      path,
      targets: [target],
      nullable: true,
      collection: collectionOf(this.#graph, model, path, options),
      definition: {
        kind: 'through',
        model: target.name,
        through,
        source: source.name,
        ...resolveSelection(model, path, name, target, options, writable),
      },
    };
  }
}

function declaredOn({
  options,
}: ResolvedModel): ['hasOne' | 'hasMany', string, HasManyOptions | undefined][] {
  return (['hasOne', 'hasMany'] as const).flatMap((kind) =>
    [...options[kind]].map(([key, each]): ReturnType<typeof declaredOn>[number] => [kind, key, each]),
  );
}

function namesOn(model: ResolvedModel): string[] {
  return [...model.options.belongsTo.keys(), ...declaredOn(model).map(([, key]) => key)].map(propertyFor);
}

/** By name; or, when the target's model is given, the link's only other belongsTo that leads there. */
function inferSource(
  link: ResolvedModel,
  first: ResolvedAssociation,
  name: string,
  model: string | undefined,
): string | undefined {
  const byName = [singularOf(name), name].find((candidate) => namesOn(link).includes(candidate));
  const back = 'role' in first.definition ? first.definition.role : undefined;
  const others = parentsOf(link).filter(
    (parent) => parent.name !== back && parent.targets.some((target) => target.name === model),
  );
  return byName ?? (others.length === 1 ? others[0]!.name : undefined);
}
