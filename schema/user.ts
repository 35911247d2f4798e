import { defineModel } from 'storm-orm/schema';

export const User = defineModel({
  fields: {
    name: { type: 'string', minLength: 1, maxLength: 80 },
    email: { type: 'string', format: 'email', unique: true },
    level: { type: 'enum', values: ['guest', 'admin'], default: 'guest', guarded: true },
  },
  hasMany: {
    subscriptions: { model: 'Subscription', dependents: 'delete' },
    newsletters: { through: 'subscriptions', unique: true },
  },
});
