import { expect } from 'chai';
import { ForeignKeyViolationError, transaction, UniqueViolationError } from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { Author, Book, BookTag, Clerk, Egg, Hen, Profil, Review, Store, Tag } from '../generated/index.js';
import { onEveryEngine, onSqlEngines } from '../support/engines.js';
import { Abort, failure, onConnection, pluck, range } from '../support/helpers.js';

function newGraph() {
  const [tag, review] = [new Tag({ name: 'new' }), new Review({ stars: 5 })];
  const books = [
    new Book({ title: 'a', tags: [tag], reviews: [review] }),
    new Book({ title: 'b', tags: [tag] }),
  ];
  const author = new Author({ name: 'Ada', books });
  return { author, books, tag, review, all: [author, ...books, tag, review] };
}

const counts = () => Promise.all([Author, Book, Tag, BookTag, Review].map((model) => model.count()));
const states = (models) => models.map((model) => [{ ...model }, model.isNew()]);

onEveryEngine('A new graph', () => {
  for (const start of ['author', 'tag', 'review']) {
    it(`is saved whole from its ${start}`, async () => {
      const graph = newGraph();
      expect([await graph[start].save(), await counts()]).to.eql([true, [1, 2, 1, 2, 1]]);
      expect(graph.all.map((model) => model.getChanges())).to.eql(range(5, () => ({})));
      expect(
        await pluck((await Review.find(graph.review.id, { include: { book: true } })).book.getTags(), 'name'),
      ).to.eql(['new']);
    });
  }

  it('takes one INSERT for each table, however many rows', async () => {
    const books = range(300, (n) => new Book({ title: `book ${n}`, tags: [new Tag({ name: `tag ${n}` })] }));
    expect([await countQueries(() => Author.create({ name: 'Ada', books })), await counts()]).to.eql([
      4,
      [1, 300, 300, 300, 0],
    ]);
  });

  it("is not saved when a dependent is invalid, and has that dependent's errors", async () => {
    const { author, review, all } = newGraph();
    const before = states([...all.slice(0, -1), review.setStars(9)]);
    expect([await author.save(), author.getErrorsByField(), review.getErrors()]).to.eql([
      false,
      { 'books.reviews.stars': ['stars must be at most 5'] },
      ['stars must be at most 5'],
    ]);
    expect([states(all), await counts()]).to.eql([before, [0, 0, 0, 0, 0]]);
    review.stars = 4;
    expect([await author.save(), author.getErrors(), await counts()]).to.eql([true, [], [1, 2, 1, 2, 1]]);
  });

  it('is as it was after the database refuses a row, and saves on a retry', async () => {
    await Tag.create({ name: 'new' });
    const { author, tag, all } = newGraph();
    const before = states(all);
    await failure(author.save(), UniqueViolationError);
    expect([states(all), await counts()]).to.eql([before, [0, 0, 1, 0, 0]]);
    tag.name = 'other';
    expect([await author.save(), await counts()]).to.eql([true, [1, 2, 2, 2, 1]]);
  });

  it('is as it was after a rollback around its save, and saves on a retry', async () => {
    const { author, all } = newGraph();
    const before = states(all);
    await failure(
      transaction(() => author.save().then(() => Promise.reject(new Abort()))),
      Abort,
    );
    expect(states(all)).to.eql(before);
    expect([await author.save(), await counts(), await author.numberOfBooks()]).to.eql([
      true,
      [1, 2, 1, 2, 1],
      2,
    ]);
  });

  it('has each row inserted once when all its models are saved at the same time', async () => {
    expect(await Promise.all(newGraph().all.map((model) => model.save()))).to.eql(range(5, () => true));
    expect(await counts()).to.eql([1, 2, 1, 2, 1]);
  });
});

onSqlEngines('A new graph', (engine) => {
  it('is one transaction', async () => {
    const sent = await onConnection({ url: engine.url }, () => newGraph().author.save());
    const verbs = sent.map(({ sql }) => sql.split(' ')[0]).filter((verb) => verb !== 'select');
    expect(verbs).to.eql(['begin', ...range(5, () => 'insert'), 'commit']);
  });
});

onEveryEngine('A cycle', () => {
  for (const start of ['store', 'clerk']) {
    it(`between two tables is saved from the ${start}, and deleted`, async () => {
      const store = new Store();
      const clerk = new Clerk({ store });
      await { store: store.setManager(clerk), clerk }[start].save();
      expect([{ ...(await Store.find(store.id)) }, { ...(await Clerk.find(clerk.id)) }]).to.eql([
        { id: 1, managerId: 1 },
        { id: 1, storeId: 1 },
      ]);
      await (await Store.find(1)).delete();
      expect([await Store.count(), await Clerk.count()]).to.eql([0, 0]);
    });
  }

  it('within a tree is saved, followed and deleted', async () => {
    const [a, b, loner] = [new Profil(), new Profil(), new Profil()];
    await a.setParentProfil(b.setParentProfil(a)).save();
    await loner.setParentProfil(loner).save();
    expect([a.parentId, b.parentId, loner.parentId]).to.eql([b.getId(), a.getId(), loner.getId()]);
    expect(JSON.parse(JSON.stringify(await a.load({ parentProfil: { parentProfil: true } })))).to.eql({
      ...a,
    });
    await (await Profil.find(a.getId())).delete();
    await loner.delete();
    expect(await Profil.count()).to.equal(0);
  });

  it('of required keys is reported, not hung on', async () => {
    const hen = new Hen();
    expect(await hen.setEgg(new Egg({ hen })).save()).to.equal(false);
    expect(hen.getErrors()[0]).to.include('nullable');
    await failure(Hen.create({ eggId: 1 }), ForeignKeyViolationError);
  });
});

onEveryEngine('A deep tree', (engine) => {
  // It is the stack that a deep tree strains, and a server only adds round trips to that.
  const depth = engine.server ? 1000 : 10_000;

  it(`of ${depth} levels is saved from its leaf and deleted from its root`, async () => {
    const root = new Profil();
    await range(depth - 1)
      .reduce((parentProfil) => new Profil({ parentProfil }), root)
      .save();
    expect(await Profil.count()).to.equal(depth);
    await (await Profil.find(root.getId())).delete();
    expect(await Profil.count()).to.equal(0);
  });
});
