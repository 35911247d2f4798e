// Compiled by types.test.ts, and never run. An @ts-expect-error on a line that compiles is an error itself.
import { Loader } from 'storm-orm';
import {
  type TagCreate,
  type TagTypes,
  Author,
  Book,
  BookTag,
  Comment,
  Purse,
  Sample,
  Tag,
} from '../generated/index.js';
import { exactly } from './exactly.js';

export async function bulkWrites() {
  exactly<number[]>()(await Promise.all([[{ name: 'a' }]].map(Tag.insertAll)));
  exactly<number>()(await Tag.insertAll([{ name: 'a' }]));
  exactly<number>()(await Tag.insertAll([{ name: 'a' }], { skipDuplicates: true }));
  exactly<{ id: number; at: Date | null }[]>()(await Sample.insertAll([{}], { returning: ['id', 'at'] }));
  // @ts-expect-error: a mistake in a name, a value or the options
  await Tag.insertAll([{ name: 'a' }], { returning: ['nam'] });
  // @ts-expect-error: a mistake in a name, a value or the options
  await Tag.insertAll([{ name: 'a' }], { returning: ['id'], skipDuplicates: true });

  exactly<number>()(await Purse.upsertAll([{ name: 'a', balance: 1 }], { on: 'name', update: ['balance'] }));
  // @ts-expect-error: a mistake in a name, a value or the options
  await Purse.upsertAll([{ name: 'a' }], { on: 'name', update: ['balanc'] });
  // @ts-expect-error: a mistake in a name, a value or the options
  await Purse.upsertAll([{ name: 'a', balance: '1' }], { on: 'name' });
}

export async function creating(book: Book, tag: Tag) {
  exactly<Tag>()(await Tag.findOrCreateBy({ name: 'maths' }, { official: true }));
  await BookTag.findOrCreateBy({ book, tag });
  // @ts-expect-error: a mistake in a name, a value or the options
  await Tag.findOrCreateBy({ name: 'maths' }, { oficial: true });

  exactly<Author>()(
    await Author.create({
      name: 'Ada',
      biography: { text: 'Countess' },
      books: [book, { title: 'Notes', reviews: [{ stars: 5 }], tags: [tag, { name: 'new' }] }],
    }),
  );
  await Book.create({ title: 'Notes', author: { name: 'Ada' } });
  // @ts-expect-error: a book needs a title.
  await Author.create({ name: 'Ada', books: [{ pages: 5 }] });
  // @ts-expect-error: a mistake in a name, a value or the options
  await Author.create({ name: 'Ada', books: [{ title: 'Notes', reviews: [{ stars: 'five' }] }] });
  // @ts-expect-error: a mistake in a name, a value or the options
  await Author.create({ name: 'Ada', books: [{ title: 'Notes', pagse: 5 }] });
  // @ts-expect-error: an author needs a name.
  await Book.create({ title: 'Notes', author: {} });
  // @ts-expect-error: under a tag, a book still needs its author.
  await Tag.create({ name: 'a', books: [{ title: 'Notes' }] });
  // @ts-expect-error: attributes do not tell which model a polymorphic parent is.
  await Comment.create({ subject: { name: 'Ada' } });
}

export async function locking(tag: Tag) {
  await Tag.findFirstBy({ official: false }, { lock: 'update', skipLocked: true });
  await Tag.find(1, { lock: 'share', noWait: true });
  // @ts-expect-error: a mistake in a name, a value or the options
  await tag.reload({ lock: 'update', skipLocked: true });
}

/** As a program for 0.1.0 may have it. */
export class TagLoader extends Loader<TagTypes> {
  override create(attributes: TagCreate): Promise<Tag> {
    return super.create(attributes);
  }

  override insertAll(rows: Iterable<TagCreate>): Promise<number> {
    return super.insertAll(rows);
  }
}
