import { Collection } from 'storm-orm';
import type { Cat } from '../../generated/index.js';

export class Pets extends Collection<Cat> {
  getNames() {
    return this.collect('name');
  }
}
