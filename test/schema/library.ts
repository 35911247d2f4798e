import { defineModel } from 'storm-orm/schema';

export const Author = defineModel({
  fields: { name: 'string' },
  hasOne: { biography: { model: 'Biography', dependents: 'delete' } },
  hasMany: {
    books: { model: 'Book', role: 'author', dependents: 'delete' },
    translations: { model: 'Book', role: 'translator', dependents: 'nullify' },
    drafts: {
      model: 'Book',
      role: 'author',
      scope: { status: 'draft' },
      order: 'title desc',
      dependents: 'delete',
    },
    longestBooks: { model: 'Book', role: 'author', order: { pages: 'desc' }, limit: 2 },
    reviews: { through: 'books' },
    tags: { through: 'books', unique: true, order: 'name' },
    comments: { model: 'Comment', role: 'subject', dependents: 'delete' },
  },
});

export const Biography = defineModel({
  fields: { text: { type: 'text', default: '' } },
  belongsTo: { author: { model: 'Author' } },
  indexes: [{ fields: ['author'], unique: true }],
});

export const Book = defineModel({
  fields: {
    title: { type: 'string', minLength: 1 },
    pages: { type: 'integer', default: 100 },
    status: { type: 'enum', values: ['draft', 'published'], default: 'published' },
  },
  belongsTo: { author: { model: 'Author' }, translator: { model: 'Author', nullable: true } },
  hasMany: {
    reviews: { model: 'Review', dependents: 'delete' },
    bookTags: { model: 'BookTag', dependents: 'delete' },
    tags: { through: 'bookTags', order: 'name' },
    firstTags: { through: 'bookTags', source: 'tag', order: 'name', limit: 2 },
    officialTags: { through: 'bookTags', source: 'tag', scope: { official: true } },
    comments: { model: 'Comment', role: 'subject', dependents: 'delete' },
  },
});

export const Review = defineModel({
  fields: { stars: { type: 'integer', min: 1, max: 5 } },
  belongsTo: { book: { model: 'Book' } },
});

export const Tag = defineModel({
  fields: { name: { type: 'string', unique: true }, official: { type: 'boolean', default: false } },
  hasMany: { bookTags: { model: 'BookTag', dependents: 'delete' }, books: { through: 'bookTags' } },
});

export const BookTag = defineModel({
  primary: ['book', 'tag'],
  fields: { note: { type: 'string', nullable: true } },
  belongsTo: { book: { model: 'Book' }, tag: { model: 'Tag' } },
});

export const Comment = defineModel({
  fields: { body: { type: 'string', default: '' } },
  belongsTo: { subject: { models: ['Author', 'Book'] } },
});

export const Country = defineModel({
  primary: 'code',
  fields: { code: { type: 'string', maxLength: 3 } },
  hasMany: { cities: { model: 'City' } },
});

export const City = defineModel({
  fields: { name: 'string' },
  belongsTo: { country: { model: 'Country', referencedIn: 'country_code' } },
});

export const Shelf = defineModel({
  primary: ['room', 'number'],
  fields: { room: { type: 'string', maxLength: 10 } },
  hasMany: { boxes: { model: 'Box', dependents: 'delete' } },
});

export const Box = defineModel({ belongsTo: { shelf: { model: 'Shelf' } } });

/** Each may point at the other. */
export const Store = defineModel({
  belongsTo: { manager: { model: 'Clerk', nullable: true } },
  hasMany: { clerks: { model: 'Clerk', dependents: 'delete' } },
});

export const Clerk = defineModel({ belongsTo: { store: { model: 'Store' } } });

export const Hen = defineModel({ belongsTo: { egg: { model: 'Egg' } } });
export const Egg = defineModel({ belongsTo: { hen: { model: 'Hen' } } });
