import type { Association } from '../associations/association.js';
import { associationsOf } from '../associations/registry.js';
import { QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { kindOf } from '../errors/wording.js';
import { LIMITS } from '../query/limits.js';
import type { ModelType } from '../records/model-type.js';

/** An include that has been checked: associations, each with what to include beneath it. */
export type IncludeTree = ReadonlyMap<Association, IncludeTree>;

const LEAF: IncludeTree = new Map();

/** Beneath a polymorphic association there are several types, and a name need belong to only one. */
function parseInclude(types: readonly ModelType[], include: unknown, depth = 0): IncludeTree {
  const model = types[0]!.name;
  if (!isPlainObject(include)) {
    throw new QueryError(
      `${model}: include takes an object such as { author: true }, not ${kindOf(include)}.`,
      { model },
    );
  }
  if (depth >= LIMITS.depth)
    throw new QueryError(`${model}: the include is nested over the limit of ${LIMITS.depth} levels.`, {
      model,
    });
  const tree = new Map<Association, IncludeTree>();
  for (const [name, beneath] of Object.entries(include)) {
    const found = types.flatMap((type) => associationsOf(type).findAssociation(name) ?? []);
    for (const association of found.length > 0 ? found : [associationsOf(types[0]!).association(name)]) {
      if (beneath !== false && beneath !== undefined)
        tree.set(
          association,
          beneath === true ? LEAF : parseInclude(association.targets, beneath, depth + 1),
        );
    }
  }
  return tree;
}

/** The `include` of criteria or options, which may have none. */
export function includeOf(type: ModelType, include: unknown): IncludeTree | undefined {
  return include === undefined ? undefined : parseInclude([type], include);
}

/** The arguments of `load`: names, or include objects. */
export function parseLoad(types: readonly ModelType[], given: readonly unknown[]): IncludeTree {
  return given
    .map((each) => parseInclude(types, typeof each === 'string' ? { [each]: true } : each))
    .reduce(mergeTrees, LEAF);
}

export function mergeTrees(a: IncludeTree, b: IncludeTree): IncludeTree {
  if (a === b || b.size === 0) return a;
  if (a.size === 0) return b;
  return new Map([
    ...a,
    ...[...b].map(
      ([association, tree]) => [association, mergeTrees(a.get(association) ?? LEAF, tree)] as const,
    ),
  ]);
}
