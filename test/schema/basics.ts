import { defineModel } from 'storm-orm/schema';

/** One field of every type. */
export const Sample = defineModel({
  fields: {
    whole: { type: 'integer', nullable: true },
    ratio: { type: 'float', nullable: true },
    big: { type: 'bigint', nullable: true },
    price: { type: 'decimal', precision: 10, scale: 2, nullable: true },
    wide: { type: 'decimal', precision: 40, scale: 10, nullable: true },
    label: { type: 'string', nullable: true },
    body: { type: 'text', nullable: true },
    code: { type: 'uuid', nullable: true },
    mood: { type: 'enum', values: ['a', 'A', 'é', '👍', '👎', "it's", ''], nullable: true },
    flag: { type: 'boolean', nullable: true },
    at: { type: 'datetime', nullable: true },
    day: { type: 'date', nullable: true },
    clock: { type: 'time', nullable: true },
    data: { type: 'json', nullable: true },
    bytes: { type: 'binary', nullable: true },
  },
});

export const Reader = defineModel({
  primary: 'id_user',
  fields: {
    login: 'string',
    level: { type: 'string', nullable: true },
    option: { type: 'string', nullable: true },
  },
});

export const Setting = defineModel({
  primary: 'data_code',
  fixedId: true,
  fields: { data_code: 'string', data_value: { type: 'text', default: '' } },
});

export const Ticket = defineModel({
  fields: { id: { type: 'uuid', defaultTo: 'uuid' }, openedAt: { type: 'datetime', defaultTo: 'now' } },
});

export const Ledger = defineModel({
  fields: { id: 'bigint', name: { type: 'string', default: '' } },
  hasMany: { entries: { model: 'Entry' } },
});

export const Entry = defineModel({ belongsTo: { ledger: { model: 'Ledger' } } });

export const Seat = defineModel({
  primary: ['row', 'number'],
  fields: { row: { type: 'string', maxLength: 4 }, holder: { type: 'string', nullable: true } },
});

/** Has no field but its id. */
export const Token = defineModel({});

export const Member = defineModel({
  fields: {
    login: { type: 'string', minLength: 2, maxLength: 12, pattern: /^[a-z]+\d*$/gi, unique: true },
    email: { type: 'string', format: 'email', unique: true, nullable: true },
    site: { type: 'string', format: 'url', nullable: true },
    age: { type: 'integer', min: 13, max: 130, nullable: true },
    balance: { type: 'decimal', precision: 8, scale: 2, min: 0, default: '0' },
    role: { type: 'enum', values: ['guest', 'admin'], default: 'guest', guarded: true },
    secret: { type: 'string', hidden: true, nullable: true, unique: true },
    tags: { type: 'json', default: [] },
    preferences: { type: 'json', schema: 'Preferences', nullable: true },
  },
});

/** Its subclass validates, and runs the hooks that a test gives it. */
export const Account = defineModel({
  fields: {
    login: { type: 'string', default: '', maxLength: 20 },
    password: { type: 'string', default: '', hidden: true },
    balance: { type: 'integer', default: 0 },
    notes: { type: 'json', default: [] },
  },
  hasMany: { payments: { model: 'Payment', dependents: 'delete' } },
});

export const Payment = defineModel({
  fields: {
    amount: { type: 'integer', min: 1 },
    reference: { type: 'string', unique: true, nullable: true },
  },
  belongsTo: { account: { model: 'Account' } },
});

export const Wallet = defineModel({
  fields: { owner: { type: 'string', default: '' }, balance: { type: 'integer', default: 100 } },
});

/** Names as an old database has them. */
export const Legacy = defineModel({
  table: 'Old "Things" `2`.x',
  primary: 'THING_ID',
  fields: {
    USER_ID: { type: 'integer', nullable: true },
    'Full Name?': { type: 'string', default: 'O\'Neil \\ "the"\n*/ $1 ?' },
    '1st_key': { type: 'integer', default: -1 },
    order: { type: 'integer', default: 0 },
    saved: { type: 'boolean', column: 'save', default: false },
  },
});

/** What the database computes. */
export const Rectangle = defineModel({
  fields: {
    width: 'integer',
    height: { type: 'integer', defaultSql: '2 + 3' },
    area: { type: 'integer', readOnly: true, sqlType: 'bigint generated always as (width * height) stored' },
  },
});

export const Report = defineModel({ primary: false, fields: { name: 'string', total: 'integer' } });

export const Postcode = defineModel({
  fields: {
    code: { type: 'string', pattern: /^[A-Z]{2}\d{2,4}-(north|south)$/, unique: true },
    rank: { type: 'integer', min: 10, max: 99, unique: true },
    contact: { type: 'string', format: 'email', maxLength: 16, unique: true },
    home: { type: 'string', format: 'url', minLength: 40 },
    slug: { type: 'string', default: 'same', unique: true },
    fee: { type: 'decimal', precision: 4, scale: 2, min: '1.5', max: '2.5' },
    share: { type: 'float', min: 0, max: 1 },
    serial: { type: 'bigint', max: -5 },
    since: { type: 'date', min: '2020-02-28' },
    seenAt: { type: 'datetime', max: '1990-01-01T00:00:00Z' },
    opens: { type: 'time', min: '08:00:00', max: '09:00:00' },
    key: 'uuid',
    kind: { type: 'enum', values: ['x', 'y'] },
    active: 'boolean',
    salt: { type: 'binary', minLength: 8, maxLength: 8 },
    preferences: { type: 'json', schema: 'Preferences' },
  },
});
