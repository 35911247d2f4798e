import { defineModel } from 'storm-orm/schema';

// The models of the PHP Storm's examples.

export const Newsletter = defineModel({
  fields: { title: { type: 'string', default: '' }, content: { type: 'text', default: '' } },
  hasMany: {
    subscriptions: { model: 'NewsletterSubscription', role: 'newsletter', dependents: 'delete' },
    users: { through: 'subscriptions', unique: true },
  },
});

export const NewsletterSubscription = defineModel({
  table: 'newsletters_users',
  fields: { note: { type: 'string', nullable: true } },
  belongsTo: { user: { model: 'User' }, newsletter: { model: 'Newsletter' } },
});

export const User = defineModel({
  table: 'bib_admin_users',
  primary: 'ID_USER',
  fields: { login: { type: 'string', default: 'foo' }, password: { type: 'string', default: 'secret' } },
  hasMany: {
    subscriptions: { model: 'NewsletterSubscription', role: 'user', dependents: 'delete' },
    newsletters: { through: 'subscriptions' },
  },
});

export const Person = defineModel({
  fields: { name: { type: 'string', default: '' }, brain_id: { type: 'integer', nullable: true } },
  hasMany: { cats: { model: 'Cat', instanceOf: 'Pets' } },
});

export const Cat = defineModel({
  fields: { name: 'string' },
  belongsTo: { master: { model: 'Person', nullable: true } },
});
export const Brain = defineModel({ fields: { weight: { type: 'integer', default: 1300 } } });
export const Hat = defineModel({
  fields: { personId: { type: 'integer', nullable: true }, colour: { type: 'string', default: 'red' } },
});

export const Profil = defineModel({
  table: 'bib_admin_profil',
  primary: 'ID_PROFIL',
  fields: { name: { type: 'string', default: '' } },
  belongsTo: { parent_profil: { model: 'Profil', referencedIn: 'parent_id', nullable: true } },
  hasMany: { sub_profils: { model: 'Profil', role: 'parent', dependents: 'delete' } },
});

/** Its children hold its key without declaring a belongsTo. */
export const Team = defineModel({ hasMany: { players: { model: 'Player' } } });
export const Player = defineModel({ fields: { team_id: 'integer' } });
