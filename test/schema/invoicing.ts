import { defineModel } from 'storm-orm/schema';

// Computed and secret fields.

export const Bill = defineModel({
  softDelete: true,
  fields: { dueOn: 'date', paidOn: { type: 'date', nullable: true } },
  hasMany: { charges: { model: 'Charge' } },
  computed: {
    total: 'sum(charges.amount)',
    overdue: 'paidOn is null and dueOn < today()',
    large: 'total > 100',
    meanQuantity: 'avg(charges.quantity)',
  },
});

export const Charge = defineModel({
  fields: { price: { type: 'decimal', precision: 8, scale: 2 }, quantity: { type: 'integer', default: 1 } },
  belongsTo: { bill: { model: 'Bill' } },
  computed: { amount: 'price * quantity' },
});

export const Login = defineModel({
  fields: {
    id: { type: 'uuid', defaultTo: 'uuidv7' },
    name: { type: 'string', default: '' },
    password: { type: 'string', secret: true, nullable: true, unique: true },
  },
});
