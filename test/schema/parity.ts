import { defineModel } from 'storm-orm/schema';

// For the differential test: every field type, with every kind of key.

export const Bin = defineModel({
  primary: 'code',
  fields: { code: 'string', rank: { type: 'integer', nullable: true } },
  hasMany: {
    items: { model: 'Item', dependents: 'nullify' },
    topItems: { model: 'Item', order: 'label desc, ratio', limit: 2 },
    linkedItems: { through: 'items', source: 'parent', unique: true, order: 'body', limit: 2 },
  },
});

export const Item = defineModel({
  fields: {
    whole: { type: 'integer', nullable: true },
    ratio: { type: 'float', nullable: true },
    big: { type: 'bigint', nullable: true },
    price: { type: 'decimal', precision: 15, scale: 2, nullable: true },
    wide: { type: 'decimal', precision: 40, scale: 10, nullable: true },
    label: { type: 'string', nullable: true },
    name: { type: 'string', nullable: true, unique: true },
    body: { type: 'text', nullable: true },
    code: { type: 'uuid', nullable: true },
    mood: { type: 'enum', values: ['a', 'A', 'a ', 'é', '👍', '👎', ''], nullable: true },
    flag: { type: 'boolean', nullable: true },
    at: { type: 'datetime', nullable: true },
    day: { type: 'date', nullable: true },
    clock: { type: 'time', nullable: true },
    data: { type: 'json', nullable: true },
    bytes: { type: 'binary', nullable: true },
  },
  belongsTo: { bin: { model: 'Bin', nullable: true }, parent: { model: 'Item', nullable: true } },
  hasMany: { children: { model: 'Item', dependents: 'delete' } },
  computed: {
    worth: 'coalesce(price, 0) + sum(children.price * children.whole)',
    flagged: 'flag or parent.worth > worth',
    caption: "trim(label) || ':' || id",
  },
  indexes: [{ fields: ['day', 'mood'], unique: true }],
});
