import { AuthorBase } from '../../generated/author.js';

export class Author extends AuthorBase {
  #greeting = 'Dear';

  greet() {
    return `${this.#greeting} ${this.name}`;
  }
}
