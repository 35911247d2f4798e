import type { Entity } from '../records/entity.js';
import { ModelType, TYPE, type ModelSet } from '../records/model-type.js';
import type { ModelDefinition } from '../tables/definition.js';
import type { Row } from '../tables/table.js';
import { installAccessors } from '../model/accessors.js';
import { Loader } from './loader.js';
import { Model } from '../model/model.js';
import type { ModelTypes, Writable } from '../model/types.js';
import { UnsupportedError } from '../errors/errors.js';

/** A generated class: it makes models, and has its loader's methods as statics. */
export interface ModelClass<T extends ModelTypes, L, Instance> extends Pick<Loader<T>, keyof Loader<T>> {
  new (attributes?: T['attributes']): Instance;
  /** The loader that the statics delegate to. */
  getLoader(): L;
}

/** What a generated file hands to the runtime. */
export interface Generated<T extends ModelTypes, L> {
  /** The `GENERATED_FORMAT` of the generator that wrote it. */
  readonly format: number;
  readonly definition: ModelDefinition;
  readonly loader: new (type: never) => L;
  readonly read: (model: Writable<T['fields']>, row: Row) => void;
  readonly models: () => object;
}

/** It is raised when generated code comes to need something that an older runtime lacks. A runtime takes every earlier format. */
export const GENERATED_FORMAT = 2;

type Methods = Record<string, (...args: unknown[]) => unknown>;

const DELEGATED = Object.getOwnPropertyNames(Loader.prototype).filter(
  (name) => name !== 'constructor' && name !== 'schemas',
);

/** The class that a generated base class extends. */
export function modelClass<T extends ModelTypes, L extends object, Instance>({
  format,
  definition,
  loader,
  read,
  models,
}: Generated<T, L>): ModelClass<T, L, Instance> {
  if (!(format <= GENERATED_FORMAT)) {
    throw new UnsupportedError(
      `${definition.name} was generated for another version of Storm. Install the same version of storm-gen and storm-orm, and run storm-gen.`,
      { model: definition.name },
    );
  }
  const type = new ModelType(definition, read as (model: Entity, row: Row) => void, models as () => ModelSet);
  type.loader = new loader(type as never);

  class GeneratedModel extends Model<T> {
    static readonly [TYPE] = type;

    static getLoader(): object {
      return type.loader!;
    }

    static get schemas(): unknown {
      return (type.loader as Loader).schemas;
    }
  }
  for (const name of DELEGATED) {
    const value = (...args: unknown[]): unknown => (type.loader as Methods)[name]!(...args);
    Object.defineProperty(GeneratedModel, name, { value, writable: true, configurable: true });
  }
  installAccessors(GeneratedModel.prototype, type);
  return GeneratedModel as unknown as ModelClass<T, L, Instance>;
}
