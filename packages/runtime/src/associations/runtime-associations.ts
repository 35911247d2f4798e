import { QueryError } from '../errors/errors.js';
import type { Entity } from '../records/entity.js';
import { linksOf } from './links.js';

/** Anything that links a model to something else at run time. */
export interface RuntimeAssociation<M = never> {
  /** Whether a method of this name is this association's. */
  canHandle(method: string): boolean;
  /** Runs such a method. */
  perform(model: M, method: string, args: unknown[]): unknown;
  /** Runs in the model's save, after its write. */
  save(model: M): unknown;
  /** Runs in the model's delete, before its row goes. */
  delete(model: M): unknown;
}

/** What `describeAssociationsOn` adds to. */
export interface AssociationList {
  add(association: RuntimeAssociation): this;
}

type Described = RuntimeAssociation<Entity>;

interface Describer {
  describeAssociationsOn(associations: AssociationList): void;
}

const METHODS = ['canHandle', 'perform', 'save', 'delete'] as const;
const NONE: readonly Described[] = [];

/** The default of `describeAssociationsOn`. A model that keeps it pays nothing for run-time associations. */
export function describeNothing(): void {}

export function hasRuntimeAssociations(model: object): boolean {
  return (model as Describer).describeAssociationsOn !== describeNothing;
}

/** Described once for each instance, when first needed. */
export function runtimeAssociationsOf(model: Entity): readonly Described[] {
  if (!hasRuntimeAssociations(model)) return NONE;
  const links = linksOf(model);
  if (links.runtime) return links.runtime;
  const described: Described[] = (links.runtime = []);
  const list: AssociationList = {
    add(association) {
      const missing = METHODS.find((method) => typeof association?.[method] !== 'function');
      if (missing)
        throw new QueryError(
          `A run-time association needs ${METHODS.join(', ')}, and this one has no ${missing}().`,
        );
      described.push(association);
      return list;
    },
  };
  try {
    (model as unknown as Describer).describeAssociationsOn(list);
  } catch (error) {
    links.runtime = undefined;
    throw error;
  }
  return described;
}
