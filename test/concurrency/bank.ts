import { BankAccount, BankCard } from '../generated/index.js';

/** An association of each kind, to a model that has a balance. */
export const KINDS = [
  { kind: 'a belongsTo', Owner: BankCard, name: 'account', getter: 'getAccount' },
  { kind: 'a polymorphic belongsTo', Owner: BankCard, name: 'payer', getter: 'getPayer' },
  { kind: 'a hasOne', Owner: BankAccount, name: 'loan', getter: 'getLoan' },
  { kind: 'a hasMany', Owner: BankAccount, name: 'cards', getter: 'getCards' },
  { kind: 'a hasMany through another', Owner: BankAccount, name: 'clients', getter: 'getClients' },
];

export const first = (found) => (Array.isArray(found) ? found[0] : found);
export const take = (model, amount) => model.setBalance(model.balance - amount).saveOrThrow();
