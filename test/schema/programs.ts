import { defineModel } from 'storm-orm/schema';

// For random concurrent programs. They know a row by its `name`, append letters to its `log`, and make it
// invalid with a negative `size`.

const fields = {
  name: 'string',
  log: { type: 'string', default: '' },
  memo: { type: 'string', default: '' },
  size: { type: 'integer', default: 0, min: 0 },
} as const;

export const PlayAccount = defineModel({
  fields,
  hasOne: { profile: { model: 'PlayProfile', dependents: 'nullify' } },
  hasMany: {
    cards: { model: 'PlayCard', dependents: 'delete' },
    links: { model: 'PlayLink', dependents: 'delete' },
    tags: { through: 'links', unique: true },
  },
});

export const PlayCard = defineModel({ fields, belongsTo: { account: { model: 'PlayAccount' } } });

export const PlayProfile = defineModel({
  fields,
  belongsTo: { account: { model: 'PlayAccount', nullable: true } },
});

export const PlayTag = defineModel({ fields, hasMany: { links: { model: 'PlayLink' } } });

export const PlayLink = defineModel({
  primary: ['account', 'tag'],
  belongsTo: { account: { model: 'PlayAccount' }, tag: { model: 'PlayTag' } },
});
