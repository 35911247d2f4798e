import type { Association } from '../associations/association.js';
import { narrowable, Narrowing } from '../associations/narrowing.js';
import { associationsOf } from '../associations/registry.js';
import { QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { kindOf, quote } from '../errors/wording.js';
import { RESERVED_KEYS } from '../query/filter-builder.js';
import { LIMITS } from '../query/limits.js';
import { Subset } from '../query/shape-terms.js';
import type { ModelType } from '../records/model-type.js';
import type { IncludedComputed } from './computed-fields.js';
import type { IncludedSubset } from './subsets.js';

/** An include that has been checked. */
export interface IncludeTree {
  /** Each with what to include beneath it. */
  readonly associations: ReadonlyMap<Association, IncludeTree>;
  readonly subsets: readonly IncludedSubset[];
  readonly computed: readonly IncludedComputed[];
}

const LEAF: IncludeTree = { associations: new Map(), subsets: [], computed: [] };

export function isLeaf({ associations, subsets, computed }: IncludeTree = LEAF): boolean {
  return associations.size === 0 && subsets.length === 0 && computed.length === 0;
}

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
  const [associations, subsets] = [new Map<Association, IncludeTree>(), [] as IncludedSubset[]];
  const computed: IncludedComputed[] = [];
  const named = (name: string): Association[] => {
    const found = types.flatMap((type) => associationsOf(type).findAssociation(name) ?? []);
    if (found.length === 0 && depth > 0 && RESERVED_KEYS.has(name))
      throw new QueryError(
        `${model} has no association ${quote(name)}. To narrow an included association, use subset().`,
        { model, field: name },
      );
    return found.length > 0 ? found : [associationsOf(types[0]!).association(name)];
  };
  for (const [name, beneath] of Object.entries(include)) {
    if (beneath instanceof Subset) {
      for (const association of named(String(beneath.association)))
        subsets.push(parseSubset(name, association, beneath as Subset, depth));
      continue;
    }
    const computing = types.filter((type) => type.table.hasComputed(name));
    if (computing.length > 0) {
      if (typeof beneath !== 'boolean' && beneath !== undefined)
        throw new QueryError(`${model}.${name} is a computed field, so an include takes true for it.`, {
          model,
          field: name,
        });
      if (beneath) computed.push(...computing.map((type) => ({ type, name })));
      if (!types.some((type) => associationsOf(type).findAssociation(name))) continue;
    }
    for (const association of named(name)) {
      if (beneath !== false && beneath !== undefined)
        associations.set(
          association,
          beneath === true ? LEAF : parseInclude(association.targets, beneath, depth + 1),
        );
    }
  }
  return { associations, subsets, computed };
}

function parseSubset(name: string, association: Association, given: Subset, depth: number): IncludedSubset {
  const { owner } = association;
  const isField = owner.table.fields.some((field) => field.name === name) || owner.table.hasComputed(name);
  if (
    isField ||
    name === 'then' ||
    name in owner.class.prototype ||
    associationsOf(owner).findAssociation(name)
  )
    association.refuse(`${owner.name} has a member ${quote(name)} already, so give the subset another name.`);
  if (given.shape !== undefined)
    association.refuse('in an include, a subset has models, so it takes no shape. Use select().');
  const narrowing = new Narrowing(narrowable(association), given.criteria);
  const { include } = narrowing;
  return {
    name,
    given,
    narrowing,
    beneath: include === undefined ? LEAF : parseInclude(association.targets, include, depth + 1),
  };
}

/** One instance may stand at two places of a tree, and has only one property of each name. */
function checkNames(tree: IncludeTree, seen?: Map<string, Subset>): IncludeTree {
  let names = seen;
  for (const { name, given, narrowing, beneath } of tree.subsets) {
    const label = `${narrowing.association.owner.name}.${name}`;
    if (((names ??= new Map<string, Subset>()).get(label) ?? given) !== given)
      narrowing.association.refuse(
        `the include has two subsets called ${quote(name)}, so give one another name.`,
      );
    checkNames(beneath, names.set(label, given));
  }
  for (const beneath of tree.associations.values())
    if (beneath !== LEAF) checkNames(beneath, (names ??= new Map<string, Subset>()));
  return tree;
}

/** The `include` of criteria or options, which may have none. */
export function includeOf(type: ModelType, include: unknown): IncludeTree | undefined {
  return include === undefined ? undefined : checkNames(parseInclude([type], include));
}

/** The arguments of `load`: names, or include objects. */
export function parseLoad(types: readonly ModelType[], given: readonly unknown[]): IncludeTree {
  return checkNames(
    given
      .map((each) => parseInclude(types, typeof each === 'string' ? { [each]: true } : each))
      .reduce(mergeTrees, LEAF),
  );
}

/** A subset of `b` replaces one of the same name. */
export function mergeTrees(a: IncludeTree, b: IncludeTree): IncludeTree {
  if (a === b || isLeaf(b)) return a;
  if (isLeaf(a)) return b;
  const associations = new Map(a.associations);
  for (const [association, tree] of b.associations)
    associations.set(association, mergeTrees(a.associations.get(association) ?? LEAF, tree));
  const kept = a.subsets.filter(({ name }) => !b.subsets.some((subset) => subset.name === name));
  const added = b.computed.filter(
    ({ type, name }) => !a.computed.some((each) => each.type === type && each.name === name),
  );
  return { associations, subsets: [...kept, ...b.subsets], computed: [...a.computed, ...added] };
}
