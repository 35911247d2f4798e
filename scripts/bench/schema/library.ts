import { defineModel } from 'storm-orm/schema';

const fields = {
  title: 'string',
  shelf: 'string',
  pages: { type: 'integer', min: 0 },
  price: 'float',
} as const;

export const Author = defineModel({ fields: { name: 'string' }, hasMany: { books: { model: 'Book' } } });
export const Book = defineModel({ fields, belongsTo: { author: { model: 'Author' } } });
export const Draft = defineModel({ fields: { ...fields, authorId: 'integer' } });
