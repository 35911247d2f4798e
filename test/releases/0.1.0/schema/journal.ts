import { defineModel } from 'storm-orm/schema';

export const Journal = defineModel({
  timestamps: true,
  version: true,
  softDelete: true,
  fields: { name: { type: 'string', unique: true } },
  hasMany: { entries: { model: 'Entry', dependents: 'delete' } },
});

export const Entry = defineModel({
  softDelete: true,
  fields: {
    whole: 'integer',
    ratio: 'float',
    big: 'bigint',
    price: { type: 'decimal', precision: 8, scale: 2 },
    wide: { type: 'decimal', precision: 30, scale: 5 },
    body: 'text',
    code: 'uuid',
    mood: { type: 'enum', values: ['calm', 'wild'] },
    flag: 'boolean',
    at: 'datetime',
    day: 'date',
    clock: 'time',
    data: 'json',
    bytes: 'binary',
  },
  belongsTo: { journal: { model: 'Journal' } },
});
