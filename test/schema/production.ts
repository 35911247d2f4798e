import { defineModel } from 'storm-orm/schema';

// Timestamps, versions and soft deletes.

export const Purse = defineModel({
  timestamps: true,
  version: true,
  fields: {
    name: { type: 'string', nullable: true, unique: true },
    balance: { type: 'integer', default: 0, min: 0 },
    pin: { type: 'string', nullable: true, hidden: true },
  },
  belongsTo: { folder: { model: 'Folder', nullable: true } },
});

export const Folder = defineModel({
  softDelete: true,
  version: true,
  fields: { name: { type: 'string', nullable: true, unique: true }, size: { type: 'integer', default: 0 } },
  hasMany: {
    sheets: { model: 'Sheet', dependents: 'delete' },
    stickers: { model: 'Sticker', dependents: 'delete' },
    purses: { model: 'Purse', dependents: 'nullify' },
    replies: { through: 'sheets', source: 'replies' },
  },
});

export const Sheet = defineModel({
  softDelete: true,
  fields: { title: { type: 'string', default: '' } },
  belongsTo: { folder: { model: 'Folder' }, parent: { model: 'Sheet', nullable: true } },
  hasMany: { replies: { model: 'Sheet', role: 'parent', dependents: 'delete' } },
});

export const Sticker = defineModel({ belongsTo: { folder: { model: 'Folder' } } });

export const Coin = defineModel({ belongsTo: { purse: { model: 'Purse' } } });

export const Binder = defineModel({
  hasMany: { pockets: { model: 'Pocket' }, sheets: { through: 'pockets' } },
});

export const Pocket = defineModel({ belongsTo: { binder: { model: 'Binder' }, sheet: { model: 'Sheet' } } });

/** As an old table has them: to the microsecond. */
export const Tick = defineModel({
  fields: { at: { type: 'datetime', sqlType: 'timestamp(6)' } },
});
