// Compiled by types.test.ts, and never run. An @ts-expect-error on a line that compiles is an error itself.
import { sql } from 'kysely';
import {
  between,
  connect,
  contains,
  eq,
  gt,
  has,
  hasNone,
  ne,
  not,
  notIn,
  optional,
  or,
  transaction,
  type Collection,
  type Database,
} from 'storm-orm';
import { fixture, ObjectWrapper, onLoaderOfModel, useTestDatabase } from 'storm-orm/testing';
import { createApp } from 'storm-web';
import * as nodeTest from 'node:test';
import * as vitest from 'vitest';
import {
  Author,
  Book,
  Comment,
  Legacy,
  Member,
  models,
  Person,
  Pets,
  Reader,
  Rectangle,
  Sample,
  Folder,
  Sheet,
  Seat,
  Setting,
  type Tables,
} from '../generated/index.js';
import type { Same } from './exactly.js';

declare function typeOf<A>(value: A): { is<B>(...exactly: Same<A, B> extends true ? [] : [never]): void };
declare const maybe: string | undefined;

export async function fields() {
  const sample = await Sample.findOrThrow(1);
  typeOf(sample.big).is<bigint | null>();
  typeOf(sample.getAt()).is<Date | null>();
  typeOf(sample.toJSON().at).is<string | null>();
  typeOf(sample.setWhole(1).setPrice('2.30')).is<Sample>();
  typeOf((await Member.findOrThrow(1)).preferences?.theme).is<'light' | 'dark' | undefined>();
  typeOf((await Seat.findOrThrow({ row: 'A', number: 1 })).getId().row).is<string>();
  // @ts-expect-error: a misspelt field
  sample.lable = 'x';
  // @ts-expect-error: a wrong value type
  sample.setWhole('1');
  // @ts-expect-error: a wrong enum value
  sample.mood = 'z';
  // @ts-expect-error: a read-only field
  new Rectangle().area = 1;
  // @ts-expect-error: a hidden field is not in JSON
  void new Member().toJSON().secret;
  // @ts-expect-error: half a composite key
  await Seat.find({ row: 'A' });
  await Sample.findOrThrow(maybe ?? '');
  await Book.find(String(1), { include: { author: true } });
  // @ts-expect-error: text that is no number
  await Sample.find('many');
  // @ts-expect-error: a key of the wrong type
  await Setting.find(1);
}

export async function creating(author: Author) {
  await Member.create({ login: 'ada', role: 'admin', email: maybe });
  await Book.create({ title: 'a', authorId: 1 });
  await Book.create({ title: 'a', author, translator: null });
  await Setting.create({ id: 'code' });
  await Member.create(Member.schemas.create.parse({}));
  new Member().updateAttributes(Member.schemas.update.parse({}));
  await Member.findAllBy(Member.schemas.filter.parse({}));
  // @ts-expect-error: a missing required field
  await Member.create({ role: 'admin' });
  // @ts-expect-error: a missing required parent
  await Book.create({ title: 'a' });
  // @ts-expect-error: a missing fixed id
  await Setting.create({});
  // @ts-expect-error: a misspelt field
  await Member.create({ login: 'ada', emial: 'a@example.com' });
  // @ts-expect-error: a wrong value type
  await Member.insertAll([{ login: 5 }]);
  // @ts-expect-error: a wrong enum value
  await Member.updateBy({ id: 1 }, { role: 'root' });
  // @ts-expect-error: JSON against its zod schema
  Member.newInstance({ preferences: { theme: 'pink', size: 9 } });
  // @ts-expect-error: a guarded field is not in request data
  void Member.schemas.create.parse({}).role;
  // @ts-expect-error: upsert on no field
  await Member.upsert({ login: 'ada' }, { on: 'logn' });
}

export async function criteria(author: Author) {
  await Sample.findAllBy({
    whole: '12',
    big: [1n, null],
    price: gt(2),
    at: between(new Date(), '2030-01-01'),
    mood: ne('a'),
    data: eq({ a: [1] }),
  });
  await Sample.findAllBy({
    label: optional(maybe),
    body: optional(eq(maybe)),
    day: optional(gt(maybe)),
    whole: or(1, gt(5)),
    code: ne(null),
    id: notIn([1]),
  });
  await Book.findAllBy({
    where: or({ title: contains('a') }, not({ author }), 'pages > 2', ['pages > %s', 2], sql`1 = 1`),
    order: { title: 'asc' },
    limitPage: [1, 5],
  });
  await Book.findAllBy(or({ author: has({ books: hasNone() }) }, { status: 'draft' }));
  await Legacy.findAllBy({ where: { order: 3 }, order: 'order desc' });
  await Reader.findAllBy({ id: 1 });
  const made = or({ pages: 1 }, { pages: 2 });
  await Book.countBy({ where: made });
  await Book.countBy({ where: optional(maybe ? { title: maybe } : undefined) });
  // @ts-expect-error: a misspelt field inside optional()
  await Book.countBy({ where: optional({ titel: 'a' }) });
  // @ts-expect-error: a token that may be undefined
  await Book.countBy({ title: eq(maybe) });
  // @ts-expect-error: a token that is null
  await Book.countBy({ title: eq(null) });
  // @ts-expect-error: a misspelt field
  await Book.findAllBy({ titel: 'a' });
  // @ts-expect-error: a misspelt field beside a right one, inside or()
  await Book.findAllBy({ where: or({ title: 'a', pagse: 1 }) });
  // @ts-expect-error: a misspelt field inside has()
  await Book.findAllBy({ author: has({ id: 1, nam: 'Ada' }) });
  // @ts-expect-error: a wrong value type
  await Book.findAllBy({ pages: 'many' });
  // @ts-expect-error: a wrong value type inside an operator
  await Book.findAllBy({ pages: gt('many') });
  // @ts-expect-error: a wrong enum value
  await Book.countBy({ status: 'drat' });
  // @ts-expect-error: a wrong enum value inside an operator
  await Book.countBy({ status: ne('drat') });
  // @ts-expect-error: text matching on a number
  await Book.findAllBy({ pages: contains('1') });
  // @ts-expect-error: a value that may be undefined
  await Book.deleteBy({ title: maybe });
  // @ts-expect-error: an order on no field
  await Book.findAllBy({ order: { titel: 'asc' } });
}

export async function associations() {
  const plain = await Book.findOrThrow(1);
  // @ts-expect-error: neither included nor loaded
  void plain.author;
  typeOf(await plain.getAuthor()).is<Author>();
  typeOf(await plain.getTranslator()).is<Author | null>();
  typeOf(await (await plain.getAuthor()).getBooks()).is<Collection<Book>>();
  typeOf(await (await Comment.findOrThrow(1)).getSubject()).is<Author | Book>();
  typeOf(await new Person().getCats()).is<Pets>();
  typeOf((await plain.load('author')).author.greet()).is<string>();

  const [book] = await Book.findAllBy({
    pages: gt(1),
    include: { author: { books: true }, translator: true, tags: false },
  });
  typeOf(book!.author.books[0]!.isLong()).is<boolean>();
  typeOf(book!.translator).is<Author | null>();
  typeOf(book!.toJSON({ include: { author: true } }).author.name).is<string>();
  typeOf((await (await Book.findAll()).load({ reviews: true }))[0]!.reviews.collect('stars')).is<
    Collection<number>
  >();
  typeOf((await Person.findOrThrow(1, { include: { cats: true } })).cats.getNames()).is<Collection<string>>();
  // @ts-expect-error: included as false
  void book!.tags;
  // @ts-expect-error: not included at this depth
  void book!.author.books[0]!.reviews;
  // @ts-expect-error: a misspelt association beside a right one
  await Book.findAll({ include: { author: { books: true, boks: true } } });
  // @ts-expect-error: a required parent cannot be cleared
  plain.setAuthor(null);
  // @ts-expect-error: a model of the wrong kind
  plain.addTag(new Author());
}

export async function database() {
  const { kysely } = await connect<Tables>('volatile:');
  typeOf(await kysely.selectFrom('books').select(['author_id', 'status']).executeTakeFirstOrThrow()).is<{
    author_id: number;
    status: 'draft' | 'published';
  }>();
  await kysely.insertInto('books').values({ title: 'a', author_id: 1 }).execute();
  typeOf(await transaction(() => Book.count())).is<number>();
  // @ts-expect-error: a column by its field's name
  kysely.selectFrom('books').select('authorId');
}

export async function testing() {
  useTestDatabase(models, { hooks: nodeTest });
  useTestDatabase(models, { hooks: vitest, dialect: 'postgres' });
  const author = await fixture(Author, { books: [{ title: 'a', reviews: [{ stars: 1 }] }, new Book()] });
  typeOf(author).is<Author>();
  onLoaderOfModel(Author).whenCalled('find').with(1).answers(author).whenCalled('count').answers(3);
  onLoaderOfModel(Author)
    .whenCalled('find')
    .willDo(async (id) => (id === 1 ? author : null));
  onLoaderOfModel(Author).whenCalled('findAll').answers([author]);
  // @ts-expect-error: a list of the wrong model
  onLoaderOfModel(Author).whenCalled('findAll').answers([new Book()]);
  const wrapper = ObjectWrapper.on({ add: (a: number, b: number) => a + b, size: 1 });
  typeOf(
    wrapper
      .whenCalled('add')
      .willDo((a, b) => a * b)
      .add(1, 2),
  ).is<number>();
  // @ts-expect-error: a misspelt field in a nested fixture
  await fixture(Author, { books: [{ titel: 'a' }] });
  // @ts-expect-error: no method
  wrapper.whenCalled('size');
  // @ts-expect-error: arguments of the wrong type
  wrapper.whenCalled('add').with('1', 2);
  // @ts-expect-error: an answer of the wrong type
  wrapper.whenCalled('add').answers('3');
  // @ts-expect-error: an answer of the wrong model
  onLoaderOfModel(Author).whenCalled('find').answers(new Book());
}

export async function searching(database: Database<Tables>) {
  typeOf(await Book.search().filterByTitle('a').sortById('desc').setColumns('title').getRow()).is<Pick<
    Book,
    'title'
  > | null>();
  typeOf(await Book.sum('authorId')).is<number>();
  typeOf((await database.search('books').getRows())[0]!.title).is<string>();
  const record = await database.model({ name: 'Ada' }).setNickName!('A').save('authors');
  typeOf([record.getName(), record.name]).is<string[]>();
  typeOf(record.getId!()).is<unknown>();
  database.collection([{ name: 'Ada' }]).setNickName!('A');
  typeOf(
    await (await Book.search().filterBy('pages', gt(1)).getCollection()).eachDo((book) => book.save()),
  ).is<Collection<Book>>();
  // @ts-expect-error: a value of the wrong type for a key that the record has
  record.setName(1);
  // @ts-expect-error: a sum of text
  await Book.sum('title');
  // @ts-expect-error: no such field
  Book.search().filterByTitel('a');
  // @ts-expect-error: no direction
  Book.search().sortByTitle('down');
  // @ts-expect-error: a column that was not asked for
  void (await Book.search().setColumns('title').getRows())[0]!.id;
  // @ts-expect-error: a value of the wrong type, in a table that is known
  await database.updateRows('books', { title: 1 }, { id: 1 });
}

export async function production() {
  const folder = await Folder.findOrThrow(1, { withDeleted: true });
  typeOf((await folder.increment('size', 2)).deletedAt).is<Date | null>();
  typeOf(await (await Sheet.findOrThrow(1)).getFolder()).is<Folder | null>();
  typeOf((await Folder.paginate({ include: { sheets: true } })).items[0]!.sheets[0]!.title).is<string>();
  for await (const each of Folder.stream()) typeOf(each).is<Folder>();
  // @ts-expect-error: no number
  await folder.increment('name');
}

export function routes() {
  const app = createApp();
  app.group('/shops/:shop', (shop) =>
    shop.get('/{year:\\d{4}-[a-z]{2}}/:id[/{page}]', ({ params }) => {
      typeOf([params.shop, params.year, params.id]).is<string[]>();
      typeOf(params.page).is<string | undefined>();
      // @ts-expect-error: no such param
      return params.z;
    }),
  );
  app.controller('Pages', { show: () => 'page' });
  app.get(/x/, ({ params }) => params['any']);
}
