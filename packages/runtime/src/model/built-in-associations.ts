import { BuiltInAssociation, type RuntimeAssociationOptions } from '../associations/built-in.js';
import type { Entity } from '../records/entity.js';
import { associationMethods } from '../tables/method-names.js';
import { ACTIONS } from './accessors.js';

abstract class WithAccessors extends BuiltInAssociation {
  canHandle(method: string): boolean {
    return associationMethods(this.name, this.kind, this.singular).has(method);
  }

  perform(model: object, method: string, [argument]: unknown[]): unknown {
    const verb = associationMethods(this.name, this.kind, this.singular).get(method)!;
    return ACTIONS[verb](this.associationOf(model as Entity), model as Entity, argument);
  }
}

/** A run-time association whose key is a field of the model that describes it. It gives `getX` and `setX`. */
export class BelongsTo extends WithAccessors {
  constructor(name: string, options: Pick<RuntimeAssociationOptions, 'model' | 'referencedIn'>) {
    super('belongsTo', name, options);
  }
}

/** A run-time association to one child, which holds the key. It gives `getX` and `setX`. */
export class HasOne extends WithAccessors {
  constructor(
    name: string,
    options: Pick<RuntimeAssociationOptions, 'model' | 'referencedIn' | 'role' | 'dependents'>,
  ) {
    super('hasOne', name, options);
  }
}

/** A run-time association to children, which hold the key. It gives the methods of a declared hasMany. */
export class HasMany extends WithAccessors {
  constructor(name: string, options: RuntimeAssociationOptions) {
    super('hasMany', name, options);
  }
}
