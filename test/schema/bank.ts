import { defineModel } from 'storm-orm/schema';

// For the tests of concurrency: a balance at the end of every kind of association.

const fields = {
  name: { type: 'string', default: '' },
  balance: { type: 'integer', default: 100 },
} as const;

export const BankClient = defineModel({
  fields: {
    id: { type: 'uuid', defaultTo: 'uuid' },
    mail: { type: 'string', unique: true, nullable: true },
    ...fields,
  },
  hasMany: { cards: { model: 'BankCard', role: 'client', dependents: 'nullify' } },
});

export const BankAccount = defineModel({
  fields,
  hasOne: {
    loan: { model: 'BankLoan', dependents: 'delete' },
    ownedSafe: { model: 'BankSafe', role: 'owner', dependents: 'delete' },
    rentedSafe: { model: 'BankSafe', role: 'renter', dependents: 'nullify' },
    guardedSafe: { model: 'BankSafe', role: 'guard', dependents: 'delete' },
  },
  hasMany: {
    cards: { model: 'BankCard', role: 'account', dependents: 'delete' },
    clients: { through: 'cards', source: 'client' },
  },
});

export const BankCard = defineModel({
  fields,
  belongsTo: {
    account: { model: 'BankAccount' },
    client: { model: 'BankClient', nullable: true },
    payer: { models: ['BankAccount', 'BankLoan'], nullable: true },
  },
});

/** A hasOne child whose key is required and not unique. */
export const BankLoan = defineModel({
  softDelete: true,
  fields,
  belongsTo: { account: { model: 'BankAccount' } },
});

/** A hasOne child with nullable keys, of which two are unique. */
export const BankSafe = defineModel({
  fields,
  belongsTo: {
    owner: { model: 'BankAccount', nullable: true },
    renter: { model: 'BankAccount', nullable: true },
    guard: { model: 'BankAccount', nullable: true },
  },
  indexes: [
    { fields: ['owner'], unique: true },
    { fields: ['renter'], unique: true },
  ],
});

export const BankTariff = defineModel({
  primary: ['org', 'code'],
  fields: { org: { type: 'string', maxLength: 10 }, code: { type: 'string', maxLength: 10 } },
  hasMany: { contracts: { model: 'BankContract', role: 'plan', dependents: 'nullify' } },
});

/** Its two keys share a nullable column. */
export const BankContract = defineModel({
  fields: {
    org: { type: 'string', maxLength: 10, nullable: true },
    planCode: { type: 'string', maxLength: 10, nullable: true },
    zoneCode: { type: 'string', maxLength: 10, nullable: true },
  },
  belongsTo: {
    plan: { model: 'BankTariff', referencedIn: ['org', 'planCode'], nullable: true },
    zone: { model: 'BankTariff', referencedIn: ['org', 'zoneCode'], nullable: true },
  },
});
