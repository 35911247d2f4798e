import { expect } from 'chai';
import { ForeignKeyViolationError, QueryError, UniqueViolationError, ValidationError } from 'storm-orm';
import { fixture } from 'storm-orm/testing';
import {
  Account,
  Author,
  Book,
  BookTag,
  Box,
  Comment,
  Hen,
  Member,
  models,
  Postcode,
  Rectangle,
  Report,
  Review,
  Seat,
  Setting,
  Tag,
} from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { Abort, failure, pluck, range } from '../support/helpers.js';

onEveryEngine('fixture', (engine) => {
  it('can make every model that can exist, twice', async () => {
    for (const [name, model] of Object.entries(models)) {
      if (name === 'Hen' || name === 'Egg') continue;
      const before = await model.count();
      await fixture(model);
      await fixture(model);
      expect(await model.count(), name).to.equal(before + 2);
    }
  });

  it('makes up values that pass every rule and unique key', async () => {
    for (let n = 0; n < 60; n++) await fixture(Postcode);
    const postcodes = await Postcode.findAll();
    for (const { id, ...values } of postcodes.toJSON())
      expect(Postcode.schemas.create.safeParse(values).error, `row ${id}`).to.equal(undefined);
    expect([postcodes.length, postcodes[0].slug]).to.eql([60, 'same']);
  });

  it('makes up the same values in each test', async () => {
    const made = async () =>
      [await fixture(Postcode), await fixture(Review), await Book.findAll()].map((each) =>
        JSON.stringify(each),
      );
    const first = await made();
    await engine.hooks.afterEach();
    await engine.hooks.beforeEach();
    expect(await made()).to.eql(first);
  });

  it('steps around values that are taken', async () => {
    await Setting.create({ dataCode: 'dataCode 1' });
    await Seat.create({ row: '1', number: 1 });
    await fixture(Setting);
    await fixture(Seat);
    await fixture(Book, { tags: [{}, { name: 'name 1' }, {}] });
    expect([await Setting.count(), await Seat.count(), await Tag.count()]).to.eql([2, 2, 3]);
  });

  it('says so when a unique field has run out of values', async () => {
    for (const rank of range(90, (n) => n + 9)) await fixture(Postcode, { rank });
    await failure(fixture(Postcode), QueryError, 'run out of unique values for Postcode.rank');
  });

  it('makes up the required parents that it was not given, and no others', async () => {
    const review = await fixture(Review);
    await fixture(Review, { bookId: review.bookId });
    await fixture(BookTag, { book: await review.getBook() });
    expect([await Author.count(), await pluck(Book.findAll(), 'translatorId'), await Tag.count()]).to.eql([
      1,
      [null],
      1,
    ]);
    expect(await (await fixture(Comment, { subjectType: 'Book' })).getSubject()).to.be.instanceOf(Book);
    expect((await (await fixture(Box)).getShelf()).isNew()).to.equal(false);
    await failure(fixture(Hen), QueryError, 'each such parent needs another');
  });

  it('makes nested associations', async () => {
    const shared = await fixture(Tag, { name: 'shared' });
    await fixture(Author, {
      name: 'Ada',
      biography: {},
      drafts: [{ title: 'a', tags: [shared, { name: 'own' }], translator: { name: 'Bob' } }],
    });
    const book = await Book.findFirstBy({
      include: { author: { biography: true }, translator: true, tags: true },
    });
    expect([
      book.status,
      book.author.name,
      book.author.biography.id,
      book.translator.name,
      book.tags.collect('name'),
    ]).to.eql(['draft', 'Ada', 1, 'Bob', ['own', 'shared']]);
  });

  it('skips validate() and hooks', async () => {
    for (const hook of ['beforeValidate', 'beforeSave', 'afterSave', 'afterCommit'])
      Account.hooks[hook] = () => Promise.reject(new Abort());
    expect((await fixture(Account, { password: 'short' })).isNew()).to.equal(false);
  });

  it('keeps field rules and constraints', async () => {
    await fixture(Member, { login: 'ada' });
    await failure(fixture(Member, { login: 'ada' }), UniqueViolationError);
    await failure(fixture(Member, { age: 1 }), ValidationError);
    await failure(fixture(Review, { bookId: 99 }), ForeignKeyViolationError);
  });

  it('fills read-only models and fields', async () => {
    await fixture(Report, { name: 'sales', total: 3 });
    await fixture(Rectangle, { width: 2, height: 3, area: 6 });
    expect([(await Report.findAll()).get(), (await Rectangle.find(1)).area]).to.eql([
      [{ name: 'sales', total: 3 }],
      6,
    ]);
  });
});
