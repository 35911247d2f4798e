import {
  BelongsTo,
  HasMany,
  HasOne,
  type AssociationList,
  type Collection,
  type RuntimeAssociation,
} from 'storm-orm';
import { Brain, type Hat } from '../../generated/index.js';
import { PersonBase } from '../../generated/person.js';

export class Person extends PersonBase {
  /** More associations, which a test gives it. */
  static extra: RuntimeAssociation<Person>[] = [];

  declare getBrain: () => Promise<Brain | null>;
  declare setBrain: (brain: Brain | null) => this;
  declare getHats: () => Promise<Collection<Hat>>;
  declare addHat: (hat: Hat) => this;
  declare getFirstHat: () => Promise<Hat | null>;

  override describeAssociationsOn(associations: AssociationList) {
    associations
      .add(new BelongsTo('brain', { model: Brain, referencedIn: 'brain_id' }))
      .add(new HasMany('hats', { model: 'Hat', dependents: 'delete' }))
      .add(new HasOne('firstHat', { model: 'Hat' }));
    for (const association of Person.extra) associations.add(association);
  }
}
