import { defineModel } from 'storm-orm/schema';

export const Newsletter = defineModel({
  description: 'A publication that users subscribe to.',
  fields: {
    title: { type: 'string', minLength: 1, maxLength: 120, unique: true },
    content: { type: 'text', default: '' },
    status: { type: 'enum', values: ['draft', 'sent'], default: 'draft' },
    sentAt: { type: 'datetime', nullable: true },
  },
  hasMany: {
    subscriptions: { model: 'Subscription', dependents: 'delete' },
    users: { through: 'subscriptions', unique: true, order: 'name' },
  },
});

export const Subscription = defineModel({
  belongsTo: { user: { model: 'User' }, newsletter: { model: 'Newsletter' } },
  indexes: [{ fields: ['user', 'newsletter'], unique: true }],
});
