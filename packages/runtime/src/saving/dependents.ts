import { BuiltInAssociation } from '../associations/built-in.js';
import type { HasMany } from '../associations/has-many.js';
import { byRow } from '../associations/links.js';
import { knownChildren } from '../associations/lists.js';
import { associationsOf } from '../associations/registry.js';
import { runtimeAssociationsOf } from '../associations/runtime-associations.js';
import { lockChildren } from '../associations/stored-children.js';
import type { Context } from '../context/context.js';
import { groupBy } from '../language/group-by.js';
import { allOf, TRUE } from '../query/conditions.js';
import type { Condition } from '../query/query.js';
import type { Binding } from '../records/binding.js';
import { isDeleted, isSoftDeleted, stateOf, type Entity } from '../records/entity.js';
import { mergeRow } from '../records/refresh.js';
import type { KeyId } from '../tables/keys.js';
import { byBinding, noteRowLocks } from './stored-rows.js';
import { checkStaysVolatile } from './own-transaction.js';

/** The associations that a delete follows. A soft one follows only those that a restore can follow too. */
function dependentAssociations(model: Entity, softly: boolean): HasMany[] {
  const { type } = stateOf(model);
  const builtIn = runtimeAssociationsOf(model).flatMap((each) =>
    each instanceof BuiltInAssociation ? (each.dependentsOn(type) ?? []) : [],
  );
  const all = [...associationsOf(type).dependents, ...builtIn];
  return softly
    ? all.filter(({ dependents, target }) => dependents === 'delete' && target.table.deletedAt)
    : all;
}

/** The models of one level of a cascade, by each association that leads on from them and by their database. */
export function* cascadeFrom(level: readonly Entity[], softly: boolean): Iterable<[HasMany, Entity[]]> {
  for (const models of byBinding(level)) {
    const pairs = models.flatMap((model) =>
      dependentAssociations(model, softly).map((association) => ({ model, association })),
    );
    for (const [association, group] of groupBy(pairs, (pair) => pair.association))
      yield [association, group.map(({ model }) => model)];
  }
}

/** One instance for each row that a cascade meets. */
export class Instances {
  readonly #byBinding = new Map<Binding, Map<KeyId, Entity>>();

  of(binding: Binding): Map<KeyId, Entity> {
    if (!this.#byBinding.has(binding)) this.#byBinding.set(binding, new Map());
    return this.#byBinding.get(binding)!;
  }

  /** Every stored child that passes `where`, whatever the association's limit, and soft-deleted or not. The lock keeps them from moving to another owner. */
  async childrenOf(
    context: Context,
    association: HasMany,
    owners: readonly Entity[],
    where: Condition = TRUE,
  ): Promise<Entity[]> {
    const { inverse, target } = association;
    const owner = stateOf(owners[0]!).binding!;
    checkStaysVolatile(owner, target);
    const binding = owner.related(target, context);
    const known = this.of(binding);
    for (const [id, child] of byRow(owners.flatMap((each) => knownChildren(each, inverse))))
      if (!known.has(id)) known.set(id, child);
    const found = await lockChildren(
      context,
      binding,
      inverse,
      owners,
      allOf([association.everyChild(), where]),
      known,
    );
    for (const [child, row] of found)
      if (isDeleted(child) !== isSoftDeleted(target.table, row)) mergeRow(context, child, row);
    const children = found.map(([child]) => child);
    noteRowLocks(context, children);
    return children;
  }
}
