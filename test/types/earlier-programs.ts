// Compiled by types.test.ts, and never run. All of it compiled with release 0.1.0, and so must go on compiling.
import {
  gt,
  Loader,
  type Collection,
  type Criteria,
  type Direction,
  type Filter,
  type Include,
  type JsonWith,
  type Model,
  type ModelTypes,
  type Order,
  type Selector,
  type With,
} from 'storm-orm';
import { onLoaderOfModel } from 'storm-orm/testing';
import {
  Author,
  Book,
  Person,
  Tag,
  type BookAttributes,
  type BookTypes,
  type Pets,
} from '../generated/index.js';
import { exactly } from './exactly.js';

export class OverridingAuthor extends Author {
  override async getBooks(): Promise<Collection<Book>> {
    return super.getBooks();
  }

  override async getDrafts(onlyLong = false) {
    return onlyLong
      ? Book.findAllBy({ authorId: this.id, status: 'draft', pages: gt(300) })
      : super.getDrafts();
  }

  override async numberOfBooks(atLeast = 0) {
    return Math.max(atLeast, await super.numberOfBooks());
  }

  override async hasBooks() {
    return super.hasBooks();
  }
}

export class OverridingPerson extends Person {
  override getCats(): Promise<Pets> {
    return super.getCats();
  }
}

export class OverridingBook extends Book {
  override toJSON(): ReturnType<typeof JSON.parse> {
    return { ...super.toJSON(), isLong: this.isLong() };
  }

  static override findAllBy(criteria: Selector<BookTypes>): Promise<Collection<Book>> {
    return super.findAllBy(criteria);
  }

  static override updateBy(criteria: Selector<BookTypes>, attributes: BookAttributes) {
    return super.updateBy(criteria, attributes);
  }
}

export class OverridingLoader extends Loader<BookTypes> {
  override findFirstBy(criteria: Selector<BookTypes>): Promise<Book | null> {
    return super.findFirstBy(criteria);
  }

  override updateBy(...given: Parameters<Loader<BookTypes>['updateBy']>) {
    return super.updateBy(given[0], { title: given[1].title?.trim() });
  }

  select(ids: number[]): string {
    return ids.join();
  }
}

export class TagWithStatics extends Tag {
  static select(name: string, limit: number, official: boolean) {
    return Tag.findAllBy({ name, limit, official });
  }

  static pluck<K extends 'id' | 'name'>(tags: Tag[], key: K): Tag[K][] {
    return tags.map((tag) => tag[key]);
  }
}

export async function getters(author: Author) {
  exactly<Promise<Collection<Book>>>()({} as ReturnType<Author['getBooks']>);
  exactly<Collection<Book>>()(await Promise.resolve('a').then(author.getBooks.bind(author)));
  onLoaderOfModel(Book)
    .whenCalled('updateBy')
    .willDo(async (_, { title }) => title?.length ?? 0);
}

export async function typedValues(
  book: Book,
  include: Include<BookTypes>,
  order: Order<BookTypes>,
  criteria: Criteria<BookTypes>,
  where: Filter<BookTypes>,
  direction: Direction,
  field: 'title' | 'pages',
  requested: Record<string, Direction>,
) {
  await Book.findAll({ ...criteria, where, order, include });
  await Book.findAll({ pages: gt(1), order: [{ [field]: direction }, { id: direction }, 'title'] });
  await Book.findAll({ order: requested });
  await Book.find(1, { include });
  await Author.findAll({ include: { books: include } });
  await (await Book.findAll(criteria)).load(include);
  await book.load(include);
  void book.toJSON({ include }).author.name;

  const fixed = { reviews: true } satisfies Include<BookTypes>;
  const loaded: With<BookTypes, typeof fixed> = await Book.findOrThrow(1, { include: fixed });
  const json: JsonWith<BookTypes, typeof fixed> = loaded.toJSON({ include: fixed });
  json.reviews = [];
}

export async function untypedValues(parsed: ReturnType<typeof JSON.parse>) {
  void (await Book.findOrThrow(1, { include: { reviews: parsed } })).reviews[0]?.stars;
  void (await Book.findOrThrow(1, { include: { author: parsed } })).author.name;
  void (await Book.findOrThrow(1, { include: parsed })).title;
  void (await Book.findAll(parsed))[0]?.title;
}

export async function generic<T extends ModelTypes>(
  loader: Loader<T>,
  model: Model<T>,
  criteria: Criteria<T>,
  attributes: T['attributes'],
  byField: { readonly [K in keyof T['fields'] | 'id']?: Direction },
  name: keyof T['associations'],
) {
  const orders: Order<T>[] = ['id', byField, [byField, 'id']];
  await loader.findAll({ ...criteria, order: orders[0] });
  await loader.updateBy(criteria, attributes);
  await model.load(name);
  return loader.paginate(criteria);
}

export function withInclude<const I extends Include<BookTypes>>(books: With<BookTypes, I>[]) {
  return books.map((book) => book.title);
}

export const anyLoader = (loader: Loader<BookTypes>) => generic(loader, new Book(), {}, {}, {}, 'author');
export const anyModel = (book: Book): Model => book;
