import { expect } from 'chai';
import fc from 'fast-check';
import { Collection, scope, transaction } from 'storm-orm';
import { Author, Book, BookTag, Tag } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { Abort, failure, range } from '../support/helpers.js';

// The models under test are compared with plain data: who owns and who translates each book, and its tags.
// `memory` is what getters must answer; `stored` is what the database must hold once all is saved.

const [AUTHORS, BOOKS, TAGS] = [3, 4, 3];
const [author, book, tag] = [AUTHORS, BOOKS, TAGS].map((count) => fc.nat(count - 1));
const step = (name, ...parts) => fc.tuple(fc.constant(name), ...parts);

const edit = fc.oneof(
  step('addBook', author, book),
  step('setAuthor', author, book),
  step('removeBook', author, book),
  step('setBooks', author, fc.uniqueArray(book)),
  step('addTranslation', author, book),
  step('removeTranslation', author, book),
  step('setTranslations', author, fc.uniqueArray(book)),
  step('addTag', book, tag),
  step('addBookToTag', book, tag),
  step('removeTag', book, tag),
  step('removeBookFromTag', book, tag),
  step('setTags', book, fc.uniqueArray(tag)),
  step('look', fc.nat(4)),
);
const edits = fc.array(edit, { maxLength: 6 });
const round = fc.record({
  edits,
  end: fc.oneof(
    step('save'),
    step('save'),
    step('rollback', edits),
    step('reload'),
    step('deleteAuthor', author),
    step('deleteTag', tag),
  ),
});

class World {
  async start() {
    await Author.deleteAll();
    await Tag.deleteAll();
    this.authors = range(AUTHORS, (n) => new Author({ name: `${n - 1}` }));
    this.tags = range(TAGS, (n) => new Tag({ name: `${n - 1}` }));
    this.books = range(BOOKS, () => undefined);
    this.memory = range(BOOKS, () => null);
    await this.refill();
    [this.authors, this.books, this.tags] = await Promise.all(
      [Author, Book, Tag].map(
        async (model) => (
          model.clearCache(),
          BookTag.clearCache(),
          [...(await model.findAllBy({ order: model === Book ? 'title' : 'name' }))]
        ),
      ),
    );
  }

  /** Replaces the books that are gone, and saves all. */
  async refill() {
    this.memory = this.memory.map((row, n) => {
      if (row && row.author !== null) return row;
      const owner = n % AUTHORS;
      this.books[n] = new Book({ title: `${n}`, author: this.authors[owner], tags: [this.tags[n % TAGS]] });
      return { author: owner, translator: null, tags: [n % TAGS] };
    });
    await this.save();
    this.stored = structuredClone(this.memory);
  }

  async save() {
    const owners = new Collection([
      ...this.authors,
      ...this.tags,
      ...this.books.filter((book) => book.authorId !== null),
    ]);
    expect(await owners.save(), owners.flatMap((model) => model.getErrors()).join()).to.equal(true);
  }

  async edit([name, a, b]) {
    const { authors, books, tags, memory } = this;
    if (name === 'look') return this.compareMemory(a);
    const key = /Translation/.test(name) ? 'translator' : 'author';
    if (/^(add|remove)(Book|Translation)$/.test(name)) authors[a][name](books[b]);
    if (name === 'setAuthor') books[b].setAuthor(authors[a]);
    if (/^(addBook|addTranslation|setAuthor)$/.test(name)) memory[b][key] = a;
    if (/^remove(Book|Translation)$/.test(name) && memory[b][key] === a) memory[b][key] = null;
    if (/^set(Books|Translations)$/.test(name)) {
      authors[a][name](b.map((n) => books[n]));
      memory.forEach((row, n) => (row[key] = b.includes(n) ? a : row[key] === a ? null : row[key]));
    }
    if (name === 'addTag' || name === 'removeTag') books[a][name](tags[b]);
    if (/Book(To|From)Tag/.test(name)) tags[b][name.replace(/(To|From)Tag/, '')](books[a]);
    if (/Tag$/.test(name))
      memory[a].tags = [
        ...memory[a].tags.filter((n) => n !== b),
        ...(name.startsWith('add') ? [b] : []),
      ].sort();
    if (name === 'setTags') {
      books[a].setTags(b.map((n) => tags[n]));
      memory[a].tags = b.toSorted();
    }
  }

  async end([name, argument]) {
    if (name === 'reload') {
      for (const model of [...this.authors, ...this.tags, ...this.books]) await model.reload();
      this.memory = structuredClone(this.stored);
      return;
    }
    if (name === 'rollback') {
      await failure(
        transaction(() => this.save().then(() => Promise.reject(new Abort()))),
        Abort,
      );
      await this.compareStored();
      for (const each of argument) await this.edit(each);
      await this.compareMemory();
    }
    await this.save();
    if (name === 'deleteAuthor') {
      await this.authors[argument].delete();
      this.authors[argument] = new Author({ name: `${argument}` });
      for (const row of this.memory)
        for (const key of ['author', 'translator']) if (row[key] === argument) row[key] = null;
    }
    if (name === 'deleteTag') {
      await this.tags[argument].delete();
      this.tags[argument] = new Tag({ name: `${argument}` });
      for (const row of this.memory) row.tags = row.tags.filter((n) => n !== argument);
    }
    this.stored = this.memory.map((row) => (row.author === null ? null : structuredClone(row)));
    await this.compareStored();
    await this.refill();
  }

  /** One kind of getter, or all; looking loads, so what is loaded differs from run to run. */
  async compareMemory(only?) {
    const numbers = async (models, field) => (await models).map((model) => Number(model[field])).sort();
    const where = (test) => range(BOOKS, (n) => n - 1).filter((n) => test(this.memory[n]));
    const looks = [
      async () => {
        for (const [n, each] of this.authors.entries()) {
          expect(await each.numberOfBooks()).to.equal(where((row) => row.author === n).length);
          expect(await numbers(each.getBooks(), 'title')).to.eql(where((row) => row.author === n));
        }
      },
      async () => {
        for (const [n, each] of this.authors.entries())
          expect(await numbers(each.getTranslations(), 'title')).to.eql(where((row) => row.translator === n));
      },
      async () => {
        for (const [n, each] of this.books.entries())
          expect(await numbers(each.getTags(), 'name')).to.eql(this.memory[n].tags);
      },
      async () => {
        for (const [n, each] of this.tags.entries())
          expect(await numbers(each.getBooks(), 'title')).to.eql(where((row) => row.tags.includes(n)));
      },
      async () => {
        for (const [n, each] of this.books.entries()) {
          const { author: owner, translator } = this.memory[n];
          expect([await each.getAuthor(), await each.getTranslator()]).to.have.ordered.members([
            this.authors[owner] ?? null,
            this.authors[translator] ?? null,
          ]);
        }
      },
    ];
    for (const look of only === undefined ? looks : [looks[only]]) await look();
  }

  async compareStored() {
    const rows = await scope(() =>
      Book.findAllBy({ order: 'title', include: { author: true, translator: true, tags: true } }),
    );
    const number = (model) => (model ? Number(model.name) : null);
    const actual = range(BOOKS, () => null);
    for (const row of rows)
      actual[row.title] = {
        author: number(row.author),
        translator: number(row.translator),
        tags: row.tags.map(number),
      };
    expect([actual, rows.length]).to.eql([this.stored, this.stored.filter(Boolean).length]);
  }
}

onEveryEngine('Random adds, removes, sets, saves, deletes, reloads and rollbacks', (engine) => {
  it('leave models and rows as plain data says', async () => {
    const property = fc.asyncProperty(fc.array(round, { minLength: 1, maxLength: 4 }), (rounds) =>
      scope(async () => {
        const world = new World();
        await world.start();
        for (const { edits: steps, end } of rounds) {
          for (const each of steps) await world.edit(each);
          await world.end(end);
        }
        await world.compareMemory();
        await world.compareStored();
      }),
    );
    await fc.assert(property, {
      seed: 20_261_220,
      numRuns: Number(process.env.STORM_PROPERTY_RUNS ?? (engine.sql ? 30 : 200)),
      includeErrorInReport: true,
    });
  });
});
