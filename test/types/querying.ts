// Compiled by types.test.ts, and never run. An @ts-expect-error on a line that compiles is an error itself.
import { sql } from 'kysely';
import {
  at,
  avg,
  contains,
  count,
  countDistinct,
  endsWith,
  eq,
  expr,
  gt,
  gte,
  has,
  ignoreCase,
  includes,
  includesAll,
  includesAny,
  like,
  max,
  min,
  ne,
  not,
  optional,
  or,
  startsWith,
  subset,
  sum,
  type Collection,
  type Criteria,
  type Json,
  type Selected,
  type Shape,
} from 'storm-orm';
import {
  Account,
  Author,
  Book,
  Comment,
  Country,
  Member,
  Payment,
  Person,
  Reader,
  Review,
  Sample,
  Sheet,
  type BookTypes,
  type Pets,
  type ReviewTypes,
} from '../generated/index.js';
import { exactly } from './exactly.js';

type Status = 'draft' | 'published';
type AuthorRow = { id: number; name: string };
type BookRow = {
  id: number;
  title: string;
  pages: number;
  status: Status;
  authorId: number;
  translatorId: number | null;
};

declare const maybe: string | undefined;
declare const wanted: boolean;

export async function shapes() {
  exactly<{ title: string; author: { name: string }; tags: { name: string }[]; numberOfReviews: number }[]>()(
    await Book.select(
      { title: true, author: { name: true }, tags: { name: true }, numberOfReviews: true },
      { translatorId: null },
    ),
  );
  exactly<
    {
      biography: { text: string } | null;
      books: { status: Status; translator: { books: { id: number }[] } | null }[];
    }[]
  >()(
    await Author.select({
      biography: { text: true },
      books: { status: true, translator: { books: { id: true } } },
    }),
  );
  exactly<{ author: AuthorRow; translator: AuthorRow | null }[]>()(
    await Book.select({ author: true, translator: true }),
  );
  exactly<{ books: BookRow[] }[]>()(await Author.select({ books: true }));
  exactly<{ folder: { size: number } | null }[]>()(await Sheet.select({ folder: { size: true } }));
  exactly<{ id: string }[]>()(await Country.select({ id: true }));
  exactly<{ area: unknown; shout: string }[]>()(
    await Book.select(
      { area: expr`pages * 2`, shout: expr<string>`upper(title)` },
      { limit: 5 },
      { distinct: true },
    ),
  );
  await Book.select({ id: true }, or({ pages: 1 }, { author: has({ name: 'Ada' }) }), { withDeleted: true });
  await Book.select({ id: true }, undefined, { distinct: true });

  // @ts-expect-error: a misspelt field beside a right one
  await Book.select({ title: true, pagse: true });
  // @ts-expect-error: a misspelt field two levels down
  await Author.select({ books: { id: true, reviews: { stars: true, strs: true } } });
  // @ts-expect-error: a misspelt association
  await Book.select({ id: true, athor: { name: true } });
  // @ts-expect-error: a field has no shape
  await Book.select({ title: { length: true } });
  // @ts-expect-error: a number is not true
  await Book.select({ author: { name: 1 } });
  // @ts-expect-error: a count of a to-one association
  await Book.select({ numberOfAuthor: true });
  // @ts-expect-error: a field that was not selected
  void (await Book.select({ title: true }))[0]!.id;
  // @ts-expect-error: a misspelt field in the criteria
  await Book.select({ id: true }, { titel: 'a' });
  // @ts-expect-error: a misspelt field inside has()
  await Book.select({ id: true }, { author: has({ nam: 'a' }) });
  // @ts-expect-error: plain rows take no include
  await Book.select({ id: true }, { include: { author: true } });
  // @ts-expect-error: a misspelt option
  await Book.select({ id: true }, {}, { distnct: true });
}

export async function polymorphicAndHidden() {
  exactly<{ subject: AuthorRow | BookRow }[]>()(await Comment.select({ subject: true }));
  const [comment] = await Comment.select({
    subject: { id: true, numberOfComments: true, tags: { name: true } },
  });
  exactly<number>()(comment!.subject.numberOfComments);
  exactly<string>()(comment!.subject.tags[0]!.name);
  // @ts-expect-error: only one of the models has a title
  await Comment.select({ subject: { title: true } });

  exactly<{ account: { id: number; login: string; balance: number; notes: Json } }[]>()(
    await Payment.select({ account: true }),
  );
  exactly<{ account: { password: string } }[]>()(await Payment.select({ account: { password: true } }));
}

export async function shapesMadeAtRunTime(anyShape: Shape<BookTypes>) {
  exactly<{ id: number; title?: string; author?: { name: string }; shout?: string }[]>()(
    await Book.select({
      id: true,
      pages: false,
      title: wanted,
      author: wanted && { name: true },
      shout: wanted ? expr<string>`upper(title)` : undefined,
    }),
  );
  // @ts-expect-error: a misspelt field in a part that may be left out
  await Book.select({ author: wanted && { name: true, nam: true } });
  // @ts-expect-error: a misspelt field that may be left out
  await Book.select({ id: true, titel: wanted });

  const card = { title: true, author: { name: true } } satisfies Shape<BookTypes>;
  exactly<{ title: string; author: { name: string } }[]>()(await Book.select(card));
  exactly<Selected<BookTypes, typeof card>[]>()(await Book.select(card));
  exactly<string | undefined>()((await Book.select(anyShape))[0]!.title);
}

export async function plucking(field: 'title' | 'pages', misspelt: 'title' | 'pagse', anyText: string) {
  exactly<string[]>()(await Book.pluck('title'));
  exactly<(string | number)[]>()(await Book.pluck(field));
  exactly<number[]>()(await Reader.pluck('id'));
  exactly<string[]>()(await Review.pluck('book.author.name', { stars: gt(3) }, { distinct: true }));
  exactly<(string | null)[]>()(await Review.pluck('book.translator.name'));
  exactly<number[]>()(await Book.pluck('author.numberOfBooks'));
  exactly<string[]>()(await Book.pluck(expr<string>`upper(title)`));
  exactly<number[]>()(await Book.pluck(sum('pages')));
  // @ts-expect-error: a misspelt field
  await Book.pluck('titel');
  // @ts-expect-error: one of the names is misspelt
  await Book.pluck(misspelt);
  // @ts-expect-error: text that may be anything
  await Book.pluck(anyText);
  // @ts-expect-error: a misspelt association in a path
  await Review.pluck('book.athor.name');
  // @ts-expect-error: a misspelt field at the end of a path
  await Review.pluck('book.author.nam');
  // @ts-expect-error: an association is no value
  await Book.pluck('author');
  // @ts-expect-error: a to-many path has many values
  await Book.pluck('reviews.stars');
  // @ts-expect-error: a path through a polymorphic association
  await Comment.pluck('subject.id');
  // @ts-expect-error: a misspelt field in the criteria
  await Book.pluck('id', { titel: 'a' });
}

export async function aggregates() {
  exactly<{ label: string | null; n: number; total: string }[]>()(
    await Sample.select(
      { label: true, n: count(), total: sum('price') },
      { order: 'total desc' },
      { having: { n: gt(1) } },
    ),
  );
  exactly<
    {
      a: number;
      b: bigint;
      c: number | null;
      d: string | null;
      e: string | null;
      f: Date | null;
      g: number;
    }[]
  >()(
    await Sample.select({
      a: sum('whole'),
      b: sum('big'),
      c: avg('whole'),
      d: avg('big'),
      e: avg('price'),
      f: max('at'),
      g: countDistinct('label'),
    }),
  );
  exactly<
    {
      author: { name: string };
      stars: number;
      reviews: number;
      first: string | null;
      last: Status | null;
      tagged: number;
    }[]
  >()(
    await Book.select({
      author: { name: true },
      stars: sum('reviews.stars'),
      reviews: count('reviews'),
      first: min('translator.name'),
      last: max('status'),
      tagged: sum('numberOfTags'),
    }),
  );
  exactly<{ month: number; revenue: string; mean: number | null; some: unknown; top: unknown }[]>()(
    await Sample.select({
      month: expr<number>`month(day)`,
      revenue: sum(expr<string | null>`price * whole`),
      mean: avg(expr<number>`whole * 2`),
      some: sum(expr`price where whole > 1`),
      top: max(expr`whole`),
    }),
  );
  exactly<string>()(await Sample.sum('price'));
  exactly<string | null>()(await Sample.max('price', { label: 'Tea' }));
  exactly<number>()((await Book.countByGroup('status'))[0]!.count);
  exactly<number>()((await Book.sumByGroup('pages', 'status', { limit: 1 }))[0]!.sum);

  // @ts-expect-error: a misspelt field
  await Book.select({ n: sum('pagse') });
  // @ts-expect-error: a misspelt path
  await Book.select({ n: max('reviews.strs') });
  // @ts-expect-error: a misspelt association
  await Book.select({ n: count('revews') });
  // @ts-expect-error: a sum of text
  await Book.select({ n: sum('title') });
  // @ts-expect-error: a mean of text, along a path
  await Book.select({ n: avg('tags.name') });
  // @ts-expect-error: the least of an association
  await Book.select({ n: min('reviews') });
  // @ts-expect-error: json has no order
  await Sample.select({ n: max('data') });
  // @ts-expect-error: bytes have no order
  await Sample.select({ n: min('bytes') });
  // @ts-expect-error: a sum of nothing
  await Book.select({ n: sum() });
  // @ts-expect-error: a nested shape has no groups
  await Author.select({ books: { n: count() } });
}

export async function groups() {
  const shape = {
    mood: true,
    n: count(),
    total: sum('price'),
    last: max('at'),
    top: max('label'),
    odd: expr<boolean>`whole > 1`,
  } as const;
  await Sample.select(
    shape,
    { order: { total: 'desc', mood: 'asc' } },
    { having: { total: gt(100), mood: 'a' } },
  );
  await Sample.select(shape, { order: [{ n: 'desc nulls last' }, 'mood'] }, { having: { total: gt('100') } });
  await Sample.select(
    shape,
    {},
    { having: { last: gt(new Date()), top: startsWith('a'), odd: true, n: [1, 2] } },
  );
  await Sample.select(shape, {}, { having: or({ n: gt(1) }, not({ total: or(1, gt('2.5')) }), 'n > 1') });
  await Sample.select(shape, {}, { having: { top: optional(maybe), total: optional(gt(maybe)) } });
  await Sample.select(shape, {}, { having: expr`n > ${1}` });
  await Sample.select(
    { n: count(), total: sum('price') },
    { order: { total: 'desc' } },
    { having: { total: gt(100) } },
  );
  await Sample.select({ total: sum(expr`price`) }, {}, { having: { total: gt(100) } });
  // @ts-expect-error: an order by no key
  await Sample.select(shape, { order: { totl: 'desc' } });
  // @ts-expect-error: an order by no key, in a shape of fields alone
  await Sample.select({ id: true }, { order: { total: 'desc' } });
  // @ts-expect-error: no direction
  await Sample.select(shape, { order: { total: 'down' } });
  // @ts-expect-error: a misspelt key
  await Sample.select(shape, {}, { having: { n: 1, totl: gt(1) } });
  // @ts-expect-error: a misspelt key inside or()
  await Sample.select(shape, {}, { having: or({ totl: gt(1) }) });
  // @ts-expect-error: a field that is not in the shape
  await Sample.select(shape, {}, { having: { whole: 1 } });
  // @ts-expect-error: a count is no text
  await Sample.select(shape, {}, { having: { n: gt('many') } });
  // @ts-expect-error: a wrong enum value
  await Sample.select(shape, {}, { having: { mood: 'z' } });
  // @ts-expect-error: the criteria test rows, not groups
  await Sample.select(shape, { total: gt(1) });
}

export async function includedSubsets(book: Book) {
  const books = await Book.findAll({
    include: { author: true, latest: subset('reviews', { stars: gte(4), order: 'id desc', limit: 3 }) },
  });
  exactly<Collection<Review>>()(books[0]!.latest);
  exactly<Author>()(books[0]!.author);
  // @ts-expect-error: a subset is not the whole association
  void books[0]!.reviews;
  // @ts-expect-error: a subset that was not loaded
  void book.latest;
  // @ts-expect-error: a subset is read-only
  books[0]!.latest = await book.getReviews();

  const best = subset('reviews', { stars: 5, order: [{ book: { title: 'asc' } }, 'id'], limitPage: [1, 3] });
  const author = await Author.findOrThrow(1, {
    include: {
      long: subset('books', { status: 'draft', include: { translator: true, best } }),
      books: { best },
    },
  });
  exactly<Author | null>()(author.long[0]!.translator);
  exactly<Collection<Review>>()(author.long[0]!.best);
  exactly<Collection<Review>>()(author.books[0]!.best);
  // @ts-expect-error: not included beneath the subset
  void author.long[0]!.tags;

  exactly<Collection<Review>>()((await book.load({ best })).best);
  exactly<Collection<Review>>()((await books.load({ best }))[0]!.best);
  exactly<Collection<Review>>()((await Book.paginate({ include: { best } })).items[0]!.best);
  exactly<number>()(book.toJSON({ include: { best } }).best[0]!.stars);
  exactly<number>()(books.toJSON({ include: { best } })[0]!.best[0]!.stars);
  exactly<string>()(
    author.toJSON({ include: { long: subset('books', { include: { author: true } }) } }).long[0]!.author.name,
  );
  exactly<Collection<string>>()((await new Person().load({ some: subset('cats') })).some.getNames());
  exactly<Collection<Review>>()((await new Comment().load({ subject: { best } })).subject.best);
  // @ts-expect-error: a subset that was not asked for
  void book.toJSON().best;
}

export async function criteriaOfSubsets(book: Book, criteria: Criteria<ReviewTypes>) {
  await book.load({
    a: subset('reviews', or({ stars: 1 }, { stars: 5 })),
    b: subset('reviews', {
      stars: or(1, gt(4)),
      book: has({ title: optional(contains(maybe)) }),
      id: optional(gt(1)),
    }),
    c: subset('reviews', { where: expr`stars > ${1}`, order: expr`stars * 2 desc` }),
    d: subset('reviews', { where: ['stars > %s', 1], stars: [1, 2], book }),
    e: subset('reviews', { where: { stars: 1 }, order: { stars: 'desc' }, limit: undefined }),
    f: subset('reviews', { where: sql`1 = 1` }),
    g: subset('reviews', criteria),
    h: subset('tags', { name: ignoreCase(contains('a')), numberOfBooks: gt(1) }),
    i: subset('reviews', { book: has({ title: 'a' }) } satisfies Criteria<ReviewTypes>),
  });
  // @ts-expect-error: a misspelt association
  await book.load({ some: subset('revews') });
  // @ts-expect-error: an include is no list
  await Book.findAll({ include: ['author'] });
  // @ts-expect-error: an association takes true or an include
  await Book.findAll({ include: { author: 1 } });
  // @ts-expect-error: a to-one association
  await book.load({ some: subset('author') });
  // @ts-expect-error: the name of an association
  await book.load({ reviews: subset('reviews') });
  // @ts-expect-error: the name of a field
  await book.load({ title: subset('reviews') });
  // @ts-expect-error: a shape outside a select
  await book.load({ some: subset('reviews', {}, { id: true }) });
  // @ts-expect-error: a misspelt field beside a right one
  await Book.findAll({ include: { some: subset('reviews', { stars: 1, strs: 1 }) } });
  // @ts-expect-error: a wrong operand
  await book.load({ some: subset('reviews', { stars: gt('many') }) });
  // @ts-expect-error: a value that may be undefined
  await book.load({ some: subset('tags', { name: maybe }) });
  // @ts-expect-error: a misspelt field in where
  await book.load({ some: subset('reviews', { where: { stars: 1, strs: 1 } }) });
  // @ts-expect-error: a misspelt field in the order
  await book.load({ some: subset('reviews', { order: ['id', { stars: 'asc', strs: 'asc' }] }) });
  // @ts-expect-error: a misspelt include
  await book.load({ some: subset('reviews', { include: { book: true, bok: true } }) });
  // @ts-expect-error: an include that is no object
  await book.load({ some: subset('reviews', { include: 'book' }) });
  // @ts-expect-error: has() on a field
  await book.load({ some: subset('reviews', { stars: has() }) });
  // @ts-expect-error: with satisfies, the inside of has() is checked too
  subset('reviews', { book: has({ titel: 'a' }) } satisfies Criteria<ReviewTypes>);
}

export async function selectedSubsets() {
  exactly<{ drafts: { id: number; best: { stars: number }[] }[]; all: BookRow[] }[]>()(
    await Author.select({
      drafts: subset(
        'books',
        { status: 'draft' },
        { id: true, best: subset('reviews', { stars: or(4, 5) }, { stars: true }) },
      ),
      all: subset('books', { limit: 2 }),
    }),
  );
  const loud = subset(
    'books',
    { order: { shout: 'asc', id: 'desc' } },
    { shout: expr<string>`upper(title)` },
  );
  exactly<{ loud: { shout: string }[] }[]>()(await Author.select({ loud }));
  // @ts-expect-error: a misspelt association
  await Author.select({ some: subset('boks', {}, { id: true }) });
  // @ts-expect-error: a misspelt field in the criteria
  await Author.select({ some: subset('books', { pagse: 1 }, { id: true }) });
  // @ts-expect-error: a misspelt field in the shape
  await Author.select({ some: subset('books', {}, { id: true, titel: true }) });
  // @ts-expect-error: an order by no key
  await Author.select({ some: subset('books', { order: { shout: 'asc' } }, { id: true }) });
  // @ts-expect-error: in a select, a subset takes no include
  await Author.select({ some: subset('books', { include: { author: true } }) });
}

export async function getters(author: Author, person: Person, criteria: Criteria<BookTypes> | undefined) {
  exactly<Collection<Book>>()(
    await author.getBooks({ status: 'draft', translator: has({ name: 'a' }), limit: 3 }),
  );
  exactly<Collection<Book>>()(await author.getBooks(or({ pages: 1 }, { title: 'a' })));
  exactly<Collection<Book>>()(await author.getBooks(criteria));
  exactly<Pets>()(await person.getCats({ limit: 1 }));
  exactly<number>()(await author.numberOfBooks({ translatorId: null }));
  exactly<boolean>()(await author.hasBooks({ pages: gt(1) }));

  const [book] = await author.getBooks({
    pages: gt(1),
    include: { translator: true, best: subset('reviews', { stars: 5 }) },
  });
  exactly<Author | null>()(book!.translator);
  exactly<Collection<Review>>()(book!.best);
  // @ts-expect-error: not included
  void book!.tags;
  // @ts-expect-error: a misspelt include
  await author.getBooks({ include: { translator: true, tgas: true } });
  // @ts-expect-error: an include that is no object
  await author.getBooks({ include: 'translator' });
  // @ts-expect-error: a misspelt field
  await author.getBooks({ pages: 1, titel: 'a' });
  // @ts-expect-error: a misspelt field inside or()
  await author.getBooks(or({ titel: 'a' }));
  // @ts-expect-error: a wrong operand
  await author.numberOfBooks({ pages: gt('many') });
  // @ts-expect-error: a to-one getter takes no criteria
  await author.getBiography({ id: 1 });
}

export async function letterCase() {
  await Book.findAllBy({ title: ignoreCase(contains('éa')), status: ignoreCase('DRAFT') });
  await Book.findAllBy({
    title: or(ignoreCase(['a', 'b']), ignoreCase(like('a%')), ignoreCase(endsWith('a'))),
  });
  await Book.findAllBy({
    title: ignoreCase(or('a', startsWith('b'), ne('c'))),
    status: not(ignoreCase(eq('DRAFT'))),
  });
  await Book.findAllBy({ title: optional(ignoreCase(maybe)), status: optional(ignoreCase(contains(maybe))) });
  await Book.findAllBy({ title: ignoreCase(optional(contains(maybe))) });
  // @ts-expect-error: a value that may be undefined
  await Book.findAllBy({ title: ignoreCase(maybe) });
  // @ts-expect-error: an operand that may be undefined
  await Book.findAllBy({ title: ignoreCase(contains(maybe)) });
  // @ts-expect-error: optional() does not drop a part of a list
  await Book.findAllBy({ title: optional(ignoreCase(['a', maybe])) });
  // @ts-expect-error: on a number
  await Book.findAllBy({ pages: ignoreCase('1') });
  // @ts-expect-error: on a decimal
  await Sample.findAllBy({ price: ignoreCase('1') });
  // @ts-expect-error: around a number
  await Book.findAllBy({ title: ignoreCase(gt(1)) });
}

export async function json() {
  await Member.findAllBy({ preferences: at(['theme', 'size'], gt(2)), tags: includes('new') });
  await Member.findAllBy({
    preferences: at(['theme'], null),
    tags: or(includesAll(['a', 1]), includesAny([true, null])),
  });
  await Sample.findAllBy({
    data: at(['labels', 0], or(includes('new'), eq({ a: 1 }), ignoreCase('a'), [1, 2])),
  });
  await Account.findAllBy({ notes: optional(at(['a'], eq(maybe))) });
  await Account.findAllBy({ notes: optional(includes(maybe)) });
  // @ts-expect-error: a value that may be undefined
  await Account.findAllBy({ notes: at(['a'], maybe) });
  // @ts-expect-error: an item that may be undefined
  await Account.findAllBy({ notes: includes(maybe) });
  // @ts-expect-error: a path is a list
  await Account.findAllBy({ notes: at('a.b', 1) });
  // @ts-expect-error: an object is no item
  await Account.findAllBy({ notes: includes({ a: 1 }) });
  // @ts-expect-error: JSON has no dates
  await Account.findAllBy({ notes: at(['a'], gt(new Date())) });
  // @ts-expect-error: on text
  await Book.findAllBy({ title: at(['a'], 1) });
  // @ts-expect-error: on text
  await Book.findAllBy({ title: includes('a') });
  // @ts-expect-error: on a number
  await Book.findAllBy({ pages: includesAll([1]) });
  // @ts-expect-error: on an association
  await Book.findAllBy({ tags: includesAny(['a']) });
}

export async function ordersAndCounts() {
  await Book.findAllBy({
    numberOfReviews: gte(2),
    where: or({ numberOfTags: 1 }, 'authorId > 7'),
    order: [{ author: { name: 'asc' } }, 'pages desc nulls last', { numberOfReviews: 'desc' }],
  });
  await Review.findAll({
    order: { book: { translator: { numberOfBooks: 'desc nulls first' } }, stars: 'asc' },
  });
  await Book.paginate({ order: { author: { name: 'asc' } } });
  await Account.findAll({ order: { password: 'asc' } });
  // @ts-expect-error: a count is no text
  await Book.findAllBy({ numberOfReviews: contains('1') });
  // @ts-expect-error: a misspelt field along a path
  await Book.findAll({ order: [{ author: { name: 'asc', nam: 'asc' } }] });
  // @ts-expect-error: no direction along a path
  await Book.findAll({ order: { title: 'asc', author: { name: 'up' } } });
  // @ts-expect-error: a misspelt count
  await Book.findAll({ order: { numberOfRevews: 'asc' } });
  // @ts-expect-error: an association has no order
  await Book.findAll({ order: { author: 'asc' } });
  // @ts-expect-error: a to-many path
  await Book.findAll({ order: { reviews: { stars: 'asc' } } });
  // @ts-expect-error: a path through a polymorphic association
  await Comment.findAll({ order: { subject: { id: 'asc' } } });
  // @ts-expect-error: a path does not reach a hidden field
  await Payment.findAll({ order: { account: { password: 'asc' } } });
}

export async function expressions(book: Book, limit: number) {
  await Book.findAllBy({ where: expr`pages * 2 > ${limit}`, order: expr`lower(author.name) desc` });
  await Book.countBy({
    where: not(expr`exists(reviews where stars > ${expr`1 + 2`})`),
    author: has(expr`name = 'Ada'`),
  });
  exactly<number>()(await Book.updateBy({ id: 7 }, { pages: expr`pages - ${limit}`, title: 'a' }));
  await Sample.updateBy({ id: 7 }, { price: expr<string>`round(price * 1.1, 2)` });
  // @ts-expect-error: a misspelt field
  await Book.updateBy({ id: 7 }, { pagse: expr`pages - 1` });
  // @ts-expect-error: an association takes no expr
  await Book.updateBy({ id: 7 }, { author: expr`translatorId` });
  // @ts-expect-error: create takes no expr
  await Book.create({ title: expr<string>`'a'`, authorId: 1 });
  // @ts-expect-error: not in a json field either
  await Sample.create({ data: expr`1` });
  // @ts-expect-error: insertAll takes no expr
  await Book.insertAll([{ title: 'a', authorId: expr`1` }]);
  // @ts-expect-error: a model takes no expr
  book.updateAttributes({ pages: expr`pages + 1` });
  // @ts-expect-error: an expr goes in where, not under a field
  await Book.findAllBy({ pages: expr`authorId` });
}

export async function pathsAsKeys() {
  exactly<{ by: string | null; n: number }[]>()(
    await Book.select(
      { by: 'translator.name', n: count() },
      { order: { by: 'desc' } },
      { having: { by: 'Ada' } },
    ),
  );
  // @ts-expect-error: a misspelt path
  await Book.select({ by: 'translator.nam' });
  // @ts-expect-error: a path to many
  await Book.select({ by: 'reviews.stars' });
}
