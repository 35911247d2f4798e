import { Author, Biography, Book, BookTag, Comment, Review, Tag } from '../generated/index.js';

/** Ada has three books, Bob one, and Cy none. */
export async function fillLibrary() {
  await Author.insertAll([{ name: 'Ada' }, { name: 'Bob' }, { name: 'Cy' }]);
  await Biography.insertAll([{ authorId: 2, text: 'Born.' }]);
  await Book.insertAll([
    { title: 'Notes', pages: 120, authorId: 1, translatorId: 2 },
    { title: 'Engines', pages: 300, authorId: 1 },
    { title: 'Draft', pages: 7, authorId: 1, status: 'draft' },
    { title: 'Bridges', pages: 120, authorId: 2, translatorId: 1 },
  ]);
  await Review.insertAll([
    { bookId: 1, stars: 5 },
    { bookId: 1, stars: 2 },
    { bookId: 1, stars: 4 },
    { bookId: 2, stars: 3 },
  ]);
  await Tag.insertAll([{ name: 'maths', official: true }, { name: 'history' }]);
  await BookTag.insertAll([
    { bookId: 1, tagId: 1 },
    { bookId: 1, tagId: 2 },
    { bookId: 2, tagId: 1 },
  ]);
  await Comment.insertAll([
    { body: 'on Ada', subjectType: 'Author', subjectId: 1 },
    { body: 'on Notes', subjectType: 'Book', subjectId: 1 },
    { body: 'on Ada again', subjectType: 'Author', subjectId: 1 },
  ]);
}
