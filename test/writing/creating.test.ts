import { expect } from 'chai';
import { QueryError, scope, transaction, UniqueViolationError, ValidationError } from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import {
  Author,
  Biography,
  Book,
  BookTag,
  Comment,
  Folder,
  Item,
  Member,
  Review,
  Tag,
} from '../generated/index.js';
import { onEveryEngine, onServers } from '../support/engines.js';
import { aborted, failure, gate, PLACES, pluck, range } from '../support/helpers.js';

onEveryEngine('findOrCreateBy', () => {
  it('creates the model once, and then finds it in one query and leaves it as it is', async () => {
    const made = await Tag.findOrCreateBy({ name: 'maths' }, { official: true });
    let found;
    expect(
      await countQueries(
        async () => (found = await Tag.findOrCreateBy({ name: 'maths' }, { official: false })),
      ),
    ).to.equal(1);
    expect([made.isNew(), found.id, found.official, await Tag.count()]).to.eql([false, made.id, true, 1]);
  });

  it('runs hooks and validation when it creates', async () => {
    let saves = 0;
    Tag.prototype.beforeSave = () => void saves++;
    try {
      for (let n = 0; n < 2; n++) await Tag.findOrCreateBy({ name: 'maths' });
    } finally {
      delete Tag.prototype.beforeSave;
    }
    expect(saves).to.equal(1);
    await failure(Tag.findOrCreateBy({ name: 'other' }, { official: 'yes' }), ValidationError);
  });

  it('takes parents as its key', async () => {
    const [book, tag] = [
      await Book.create({ title: 'Notes', author: { name: 'Ada' } }),
      await Tag.create({ name: 'a' }),
    ];
    for (const note of ['first', 'second'])
      expect((await BookTag.findOrCreateBy({ book, tag }, { note })).note).to.equal('first');
  });

  for (const [place, run] of PLACES) {
    it(`gives callers that race one row, each ${place}`, async () => {
      const tags = await Promise.all(range(8, () => run(() => Tag.findOrCreateBy({ name: 'maths' }))));
      expect([new Set(tags.map(({ id }) => id)).size, await Tag.count()]).to.eql([1, 1]);
    });

    it(`fails ${place} where another unique key is taken, or its own by a soft-deleted row`, async () => {
      await Member.create({ login: 'ada', secret: 'one' });
      await (await Folder.create({ name: 'gone' })).delete();
      await run(async () => {
        expect(
          (await failure(Member.findOrCreateBy({ login: 'bob' }, { secret: 'one' }), UniqueViolationError))
            .field,
        ).to.equal('secret');
        await failure(Folder.findOrCreateBy({ name: 'gone' }), UniqueViolationError, 'soft-deleted');
        await Tag.create({ name: 'goes on' });
      });
    });
  }

  it('refuses attributes that are no unique key, or that are given twice', async () => {
    await failure(Tag.findOrCreateBy({ official: true }), QueryError, 'The keys are: id; name.');
    await failure(Item.findOrCreateBy({ name: null }), QueryError, 'a whole unique key');
    await failure(Tag.findOrCreateBy({ name: 'a' }, { name: 'b' }), QueryError, 'in both arguments');
  });
});

onServers('findOrCreateBy under repeatable read', () => {
  it('gets, with retries, the row that another has created since its snapshot', async () => {
    const [begun, created] = [gate(), gate()];
    const late = transaction(
      async () => {
        await Tag.count().then(begun.open);
        await created.opened;
        return Tag.findOrCreateBy({ name: 'maths' });
      },
      { isolation: 'repeatable read', retries: 1 },
    );
    await begun.opened;
    const { id } = await Tag.create({ name: 'maths' }).finally(created.open);
    expect((await late).id).to.equal(id);
  });
});

onEveryEngine('create with attributes in place of models', () => {
  it('makes children, parents and links at any depth, beside models', async () => {
    const old = await Tag.create({ name: 'old' });
    const author = await Author.create({
      name: 'Ada',
      biography: { text: 'Countess' },
      books: [
        {
          title: 'Notes',
          reviews: [{ stars: 5 }],
          tags: [old, { name: 'new' }],
          translator: { name: 'Bob' },
        },
        new Book({ title: 'Letters' }),
      ],
    });
    const [notes, letters] = await author.getBooks();
    expect([notes.isLong(), letters.title]).to.eql([false, 'Letters']);
    await scope(async () => {
      const book = await Book.findFirstBy({
        title: 'Notes',
        include: { reviews: true, tags: true, translator: true },
      });
      expect([
        book.authorId,
        book.reviews.collect('stars'),
        book.tags.collect('name'),
        book.translator.name,
      ]).to.eql([author.id, [5], ['new', 'old'], 'Bob']);
      expect(await pluck(Biography.findAll(), 'authorId')).to.eql([author.id]);
    });
  });

  it('stores nothing, and leaves no trace on the models that it was given, when it fails or is rolled back', async () => {
    const bob = await Author.create({ name: 'Bob' });
    const withBook = (book, rest = {}) =>
      Author.create({ name: 'Ada', books: [{ title: 'Notes', translator: bob }, book], ...rest });
    await failure(withBook({ title: 'Bad', reviews: [{ stars: 9 }] }), ValidationError, 'stars');
    await failure(withBook({ titel: 'Bad' }), QueryError, 'Did you mean "title"?');
    await failure(withBook({ title: 'Good' }, { nam: 'x' }), QueryError, 'Did you mean "name"?');
    await aborted(() => withBook({ title: 'Good' }));
    await bob.saveOrThrow();
    expect([
      await Author.count(),
      await Book.count(),
      await Review.count(),
      await bob.numberOfTranslations(),
    ]).to.eql([1, 0, 0, 0]);
  });

  it('refuses them for a polymorphic parent, and where they contain themselves', async () => {
    await failure(Comment.create({ subject: { name: 'Ada' } }), QueryError, 'polymorphic');
    const circle = {};
    circle.parent = circle;
    await failure(Item.create(circle), QueryError, 'contain themselves');
  });

  it('leaves the object of a json field as it is', async () => {
    expect((await Item.create({ data: { parent: {} }, children: [{ data: [{}] }] })).data).to.eql({
      parent: {},
    });
  });
});
