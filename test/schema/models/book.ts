import { BookBase } from '../../generated/book.js';

export class Book extends BookBase {
  isLong() {
    return this.pages > 300;
  }
}
