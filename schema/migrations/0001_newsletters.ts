import { defineMigration } from 'storm-orm/migrate';

// A data step may stand between any two: async (db) => { await db.updateTable('…').set({ … }).execute(); }
export default defineMigration({
  format: 1,
  follows: null,
  up: [
    {
      do: 'createTable',
      table: 'newsletters',
      columns: {
        id: { type: 'integer' },
        title: { type: 'string', maxLength: 120 },
        content: { type: 'text', default: '' },
        status: { type: 'enum', values: ['draft', 'sent'], default: 'draft' },
        sent_at: { type: 'datetime', nullable: true },
      },
      primary: ['id'],
      autoId: true,
    },
    {
      do: 'createTable',
      table: 'subscriptions',
      columns: {
        id: { type: 'integer' },
        user_id: { type: 'integer' },
        newsletter_id: { type: 'integer' },
      },
      primary: ['id'],
      autoId: true,
    },
    {
      do: 'createTable',
      table: 'users',
      columns: {
        id: { type: 'integer' },
        name: { type: 'string', maxLength: 80 },
        email: { type: 'string' },
        level: { type: 'enum', values: ['guest', 'admin'], default: 'guest' },
      },
      primary: ['id'],
      autoId: true,
    },
    {
      do: 'addIndex',
      table: 'newsletters',
      name: 'newsletters_title_key',
      columns: ['title'],
      unique: true,
    },
    {
      do: 'addIndex',
      table: 'subscriptions',
      name: 'subscriptions_user_id_newsletter_id_key',
      columns: ['user_id', 'newsletter_id'],
      unique: true,
    },
    {
      do: 'addIndex',
      table: 'subscriptions',
      name: 'subscriptions_newsletter_id_idx',
      columns: ['newsletter_id'],
    },
    { do: 'addIndex', table: 'users', name: 'users_email_key', columns: ['email'], unique: true },
    {
      do: 'addForeignKey',
      table: 'subscriptions',
      name: 'subscriptions_user_id_fkey',
      columns: ['user_id'],
      parent: 'users',
      references: ['id'],
    },
    {
      do: 'addForeignKey',
      table: 'subscriptions',
      name: 'subscriptions_newsletter_id_fkey',
      columns: ['newsletter_id'],
      parent: 'newsletters',
      references: ['id'],
    },
  ],
  down: [
    {
      do: 'dropForeignKey',
      table: 'subscriptions',
      name: 'subscriptions_user_id_fkey',
      columns: ['user_id'],
      parent: 'users',
      references: ['id'],
    },
    {
      do: 'dropForeignKey',
      table: 'subscriptions',
      name: 'subscriptions_newsletter_id_fkey',
      columns: ['newsletter_id'],
      parent: 'newsletters',
      references: ['id'],
    },
    { do: 'dropTable', table: 'newsletters' },
    { do: 'dropTable', table: 'subscriptions' },
    { do: 'dropTable', table: 'users' },
  ],
});
