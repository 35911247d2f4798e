import type { Context } from '../context/context.js';
import type { DataSource } from '../context/data-source.js';
import { currentSource } from '../context/default-source.js';
import { QueryError, UnsupportedError } from '../errors/errors.js';
import { quote, suggest } from '../errors/wording.js';
import type { ModelDefinition } from '../tables/definition.js';
import { noteModelled } from '../tables/modelled.js';
import { Table, type Row } from '../tables/table.js';
import { Binding } from './binding.js';
import type { Entity } from './entity.js';
import type { Observer } from './observers.js';

export const TYPE: unique symbol = Symbol('storm.type');

export type EntityClass = (new () => Entity) & { readonly [TYPE]: ModelType };

/** The generated `models` object. Its properties are getters, so that any module may be imported first. */
export type ModelSet = Readonly<Record<string, EntityClass>>;

/** One model at run time. Each generated set has its own. */
export class ModelType {
  readonly name: string;
  readonly table: Table;
  /** The generated function that copies a row into a model. */
  readonly read: (model: Entity, row: Row) => void;
  readonly set: () => ModelSet;
  /** Where `beVolatile()` moved it. */
  pinned: DataSource | undefined;
  /** What the statics delegate to. A test may put a wrapper here. */
  loader: object | undefined;
  observers: readonly Observer[] = [];
  #class: EntityClass | undefined;

  constructor(definition: ModelDefinition, read: (model: Entity, row: Row) => void, set: () => ModelSet) {
    this.name = definition.name;
    this.table = new Table(definition, (name) => this.sibling(name).table);
    noteModelled(this.table);
    this.read = read;
    this.set = set;
  }

  /** The class that finders answer: the user's subclass, if there is one. */
  get class(): EntityClass {
    return (this.#class ??= this.set()[this.name]!);
  }

  /** Whether even one statement needs a transaction: to take back a write that met several rows, or to announce it after the commit. */
  get needsTransaction(): boolean {
    return this.table.looseKey || this.observers.length > 0;
  }

  sibling(name: string): ModelType {
    const set = this.set();
    if (Object.hasOwn(set, name)) return set[name]![TYPE];
    throw new QueryError(
      `${this.name}: there is no model ${quote(name)}. ${suggest(name, Object.keys(set))}`,
      { model: this.name },
    );
  }

  /** This model in the database that the context points at. */
  binding(context: Context): Binding {
    return this.bindingIn(this.pinned ?? currentSource(context, this.name));
  }

  bindingIn(source: DataSource): Binding {
    let binding = source.bindings.get(this.table) as Binding | undefined;
    if (!binding) source.bindings.set(this.table, (binding = new Binding(this, source)));
    return binding;
  }

  checkWritable(): void {
    if (!this.table.definition.readOnly) return;
    throw new UnsupportedError(
      `${this.name} is read-only. To write it, give it a primary key and take readOnly out of its schema.`,
      { model: this.name },
    );
  }
}

/** The type behind a class that the user passed. */
export function typeOfClass(modelClass: unknown, method: string): ModelType {
  const type = (modelClass as Partial<EntityClass> | null | undefined)?.[TYPE];
  if (type) return type;
  throw new QueryError(`${method} takes model classes, as generated/index.ts exports them.`);
}
