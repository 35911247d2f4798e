import { expect } from 'chai';
import { ForeignKeyViolationError, QueryError, scope, StaleModelError, UnsupportedError } from 'storm-orm';
import { countQueries, fixture } from 'storm-orm/testing';
import {
  Author,
  Biography,
  Book,
  BookTag,
  Box,
  Cat,
  Comment,
  Person,
  Player,
  Review,
  Shelf,
  Tag,
  Team,
} from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { failure, pluck } from '../support/helpers.js';

const owners = async () => (await Book.findAll()).map(({ title, authorId }) => `${title}${authorId}`);
const links = async () =>
  (await BookTag.findAll()).map(({ bookId, tagId, note }) => `${bookId}-${tagId}${note ? ` ${note}` : ''}`);

onEveryEngine('Changing a hasMany', () => {
  let ada, bob;
  beforeEach(async () => {
    await Author.insertAll([{ name: 'Ada' }, { name: 'Bob' }]);
    await Book.insertAll([
      { title: 'a', authorId: 1, translatorId: 2 },
      { title: 'b', authorId: 1, status: 'draft' },
      { title: 'c', authorId: 2 },
    ]);
    [ada, bob] = [await Author.find(1), await Author.find(2)];
  });

  it('shows at once on both sides, and writes nothing before save', async () => {
    const [a] = await ada.getBooks();
    const fresh = new Book({ title: 'new' });
    expect(await countQueries(() => bob.addBook(a).addBook(fresh))).to.equal(0);
    expect([await a.getAuthor(), await fresh.getAuthor()]).to.have.ordered.members([bob, bob]);
    expect([
      await pluck(ada.getBooks(), 'title'),
      await pluck(bob.getBooks(), 'title'),
      await bob.numberOfBooks(),
    ]).to.eql([['b'], ['c', 'a', 'new'], 3]);
    expect(await owners()).to.eql(['a1', 'b1', 'c2']);
    await bob.save();
    expect([await owners(), await pluck(bob.getBooks(), 'title')]).to.eql([
      ['a2', 'b1', 'c2', 'new2'],
      ['c', 'a', 'new'],
    ]);
  });

  it("shows on the owner when the child's setter is used", async () => {
    const c = await Book.find(3);
    await ada.getBooks();
    await c.setAuthor(ada).save();
    expect(await pluck(ada.getBooks(), 'title')).to.eql(['a', 'b', 'c']);
  });

  it('follows a key that is set by hand', async () => {
    const [a] = await ada.getBooks();
    a.authorId = 2;
    expect([(await a.getAuthor()).name, await pluck(ada.getBooks(), 'title')]).to.eql(['Bob', ['b']]);
  });

  it("saves a loaded child's changes with its owner", async () => {
    (await ada.getBooks())[1].title = 'z';
    await ada.save();
    expect(await owners()).to.eql(['a1', 'z1', 'c2']);
  });

  it("deletes a removed child under dependents: 'delete', even through another instance of its row", async () => {
    await ada.getBooks();
    ada.removeBook(await Book.find(1)).removeBook(await Book.find(3));
    expect(await pluck(ada.getBooks(), 'title')).to.eql(['b']);
    await ada.save();
    expect([await owners(), await pluck(ada.getBooks(), 'title')]).to.eql([['b1', 'c2'], ['b']]);
  });

  it('takes the key from a removed child that can do without', async () => {
    await bob.removeTranslation(await Book.find(1)).save();
    const person = await fixture(Person, { cats: [{}, {}] });
    await person.setCats([]).save();
    expect([await pluck(Book.findAll(), 'translatorId'), await pluck(Cat.findAll(), 'masterId')]).to.eql([
      [null, null, null],
      [null, null],
    ]);
  });

  it('fails validation for a removed child that can neither go nor lose its key', async () => {
    const team = await fixture(Team, { players: [{}] });
    expect(await team.removePlayer((await team.getPlayers())[0]).save()).to.equal(false);
    expect(team.getErrorsByField().players[0]).to.include('teamId is required');
    expect(await pluck(Player.findAll(), 'teamId')).to.eql([1]);
  });

  it('leaves alone a removed child that has moved, in memory or in the database', async () => {
    const [a, b] = await ada.getBooks();
    ada.setBooks([]);
    bob.addBook(a);
    await Book.updateBy({ id: b.id }, { authorId: 2 });
    await ada.save();
    expect(await owners()).to.eql(['a1', 'b2', 'c2']);
    await bob.save();
    expect(await owners()).to.eql(['a2', 'b2', 'c2']);
  });

  it('sets children that it never loaded', async () => {
    await ada.setBooks([await Book.find(2), await Book.find(3)]).save();
    expect(await owners()).to.eql(['b1', 'c1']);
  });

  it('keeps a child that is added and saved between a set and its save', async () => {
    ada.setBooks([]);
    await Book.create({ title: 'new', author: ada });
    await ada.save();
    expect(await owners()).to.eql(['c2', 'new1']);
  });

  it('filters by its scope, fills it in, and sets only within it', async () => {
    const fresh = new Book({ title: 'z' });
    expect([await pluck(ada.addDraft(fresh).getDrafts(), 'title'), fresh.status]).to.eql([
      ['b', 'z'],
      'draft',
    ]);
    await ada.setDrafts([fresh]).save();
    expect(await owners()).to.eql(['a1', 'c2', 'z1']);
  });

  it('refuses to set one with a limit, and cascades past the limit', async () => {
    expect(() => ada.setLongestBooks([])).to.throw(QueryError, 'limit');
    await fixture(Book, { author: ada });
    await ada.getLongestBooks();
    await ada.delete();
    expect(await owners()).to.eql(['c2']);
  });

  it('refuses what is not a model of the right kind', () => {
    expect(() => ada.addBook(bob)).to.throw(
      QueryError,
      'Author.books: expected a model of Book, not of Author',
    );
    expect(() => new Book().setAuthor(Author.find(1))).to.throw(QueryError, 'await');
    expect(() => ada.setBooks(undefined)).to.throw(QueryError, 'a list');
  });

  it('is taken back on both sides by reload', () =>
    scope(async () => {
      const author = await Author.find(1);
      const [[a], c] = [await author.getBooks(), await Book.find(3)];
      await author.removeBook(a).addBook(c).reload();
      expect([await pluck(author.getBooks(), 'title'), a.getChanges(), c.getChanges()]).to.eql([
        ['a', 'b'],
        {},
        {},
      ]);
    }));

  it('does not hold on to a child that create refused', async () => {
    await Book.create({ title: '', author: ada }).catch(() => {});
    expect([await ada.save(), await ada.numberOfBooks()]).to.eql([true, 2]);
  });

  it("sets translations free when the author is deleted, and deletes the author's own books with their dependents", async () => {
    await fixture(Review, { bookId: 3 });
    const [translated] = await bob.getTranslations();
    await bob.delete();
    expect([await owners(), await Review.count(), translated.translatorId, translated.getChanges()]).to.eql([
      ['a1', 'b1'],
      0,
      null,
      {},
    ]);
    expect((await Book.find(1)).translatorId).to.equal(null);
  });

  it('does not delete with its old owner a child that has been given another', async () => {
    bob.addBook((await ada.getBooks())[0]);
    await failure(ada.delete(), ForeignKeyViolationError);
    await bob.save();
    await ada.delete();
    expect(await owners()).to.eql(['a2', 'c2']);
  });
});

onEveryEngine('A hasOne', () => {
  it('replaces its child before it writes the new one, and clears it', async () => {
    await Author.create({ name: 'Ada', biography: new Biography({ text: 'old' }) });
    const ada = await Author.find(1);
    expect((await ada.setBiography(new Biography({ text: 'new' })).getBiography()).text).to.equal('new');
    await ada.save();
    expect(await pluck(Biography.findAll(), 'text')).to.eql(['new']);
    await ada.setBiography(null).save();
    expect([await ada.getBiography(), await Biography.count()]).to.eql([null, 0]);
  });
});

onEveryEngine('Changing a through association', () => {
  let book, x, y, z;
  beforeEach(async () => {
    await Tag.insertAll([{ name: 'x', official: true }, { name: 'y' }, { name: 'z', official: true }]);
    await fixture(Book, { bookTags: [{ tagId: 1, note: 'kept' }, { tagId: 2 }] });
    [book, x, y, z] = [await Book.find(1), ...(await Tag.findAll())];
  });

  it('writes link rows only', async () => {
    z.name = 'changed';
    await book.addTag(z).removeTag(y).save();
    expect([await links(), await pluck(Tag.findAll(), 'name')]).to.eql([
      ['1-1 kept', '1-3'],
      ['x', 'y', 'z'],
    ]);
  });

  it('shows at once on both sides, and among the links', async () => {
    book.addTag(z).removeTag(x);
    expect([
      await pluck(x.getBooks()),
      await pluck(z.getBooks()),
      await pluck(book.getTags()),
      await pluck(book.getBookTags(), 'tagId'),
    ]).to.eql([[], [1], [2, 3], [2, 3]]);
  });

  it('is saved from either side', async () => {
    book.addTag(z).removeTag(x);
    await z.save();
    await x.save();
    expect(await links()).to.eql(['1-2', '1-3']);
    expect(await book.save()).to.equal(true);
    expect(await links()).to.eql(['1-2', '1-3']);
  });

  it('makes no second link where the pair is a key', async () => {
    await book.addTag(x).addTag(z).addTag(z).save();
    expect([await links(), await pluck(book.getTags())]).to.eql([
      ['1-1 kept', '1-2', '1-3'],
      [1, 2, 3],
    ]);
  });

  it('keeps the other columns of the links that a set keeps', async () => {
    await book
      .setTags([y])
      .setTags([x, z, new Tag({ name: 'new' })])
      .save();
    expect(await links()).to.eql(['1-1 kept', '1-3', '1-4']);
  });

  it('sets only within its scope', async () => {
    await book.setOfficialTags([z]).save();
    expect(await links()).to.eql(['1-2', '1-3']);
  });

  it('shows a link that was added by hand', async () => {
    expect(await pluck(book.addBookTag(new BookTag({ tagId: 3 })).getTags(), 'name')).to.eql(['x', 'y', 'z']);
  });

  it('has no setters where there is no link model', async () => {
    const author = await book.getAuthor();
    expect(author.addTag).to.equal(undefined);
    expect(() => author.updateAttributes({ tags: [] })).to.throw(UnsupportedError, 'only be read');
  });
});

onEveryEngine('A polymorphic belongsTo', () => {
  it('stores the type beside the id, and keeps owners of one id apart', async () => {
    const book = await fixture(Book);
    const author = await book.getAuthor();
    await Comment.create({ body: 'on the book', subject: book });
    await author.addComment(new Comment({ body: 'on the author' })).save();
    const comments = await Comment.findAll();
    expect(comments.map(({ subjectType, subjectId }) => [subjectType, subjectId])).to.eql([
      ['Book', 1],
      ['Author', 1],
    ]);
    expect(
      [await comments[0].getSubject(), await comments[1].getSubject()].map((each) => each.constructor),
    ).to.eql([Book, Author]);
    expect(await pluck(Comment.findAllBy({ subject: author }), 'body')).to.eql(['on the author']);
    await book.delete();
    expect(await pluck(Comment.findAll(), 'body')).to.eql(['on the author']);
  });
});

onEveryEngine('A composite foreign key', () => {
  it('is filled, followed, counted and cascaded', async () => {
    await Shelf.create({ room: 'A', number: 1, boxes: [new Box(), new Box()] });
    await Shelf.create({ room: 'A', number: 2, boxes: [new Box()] });
    const shelves = await Shelf.findAll();
    expect(await Promise.all(shelves.map((shelf) => shelf.numberOfBoxes()))).to.eql([2, 1]);
    expect((await (await Box.find(3)).getShelf()).getId()).to.eql({ room: 'A', number: 2 });
    await shelves[0].delete();
    expect(await pluck(Box.findAll())).to.eql([3]);
  });
});

onEveryEngine('An edit after an earlier save', () => {
  let ada;
  beforeEach(async () => (ada = await fixture(Author, { books: [{ title: 'a', status: 'draft' }] })));

  it('refuses a child that has been deleted', async () => {
    const [book] = await ada.getBooks();
    await ada.removeBook(book).saveOrThrow();
    await failure(() => new Author().addBook(book), StaleModelError, 'before the old one is saved');
    await failure(() => ada.setBooks([new Book({ title: 'b' }), book]), StaleModelError);
    expect(await ada.getBooks()).to.eql([]);
  });

  for (const saved of [true, false]) {
    it(`leaves alone a child that has left the scope, ${saved ? 'saved' : 'unsaved'}`, async () => {
      const [draft] = await ada.getDrafts();
      draft.status = 'published';
      if (saved) await draft.save();
      await ada.setDrafts([new Book({ title: 'b' })]).saveOrThrow();
      expect(await owners()).to.eql(['a1', 'b1']);
    });
  }

  it('removes a link that was stored already when it was added', async () => {
    await fixture(Tag, { id: 1 });
    await BookTag.insertAll([{ bookId: 1, tagId: 1 }]);
    await scope(async () => {
      const [book, tag] = [await Book.find(1), await Tag.find(1)];
      await book.addTag(tag).saveOrThrow();
      await book.setTags([]).saveOrThrow();
    });
    expect(await links()).to.eql([]);
  });
});
