import { connect, contains, has } from 'storm-orm';
import { models, Newsletter, User } from '../generated/index.js';

let showSql = false;
const database = await connect({
  url: 'sqlite::memory:',
  onQuery: ({ sql }) =>
    showSql && console.log(`    sql: ${sql.replace(/^select .*? from/, 'select … from')}`),
});
await database.createTables(models);

console.log('Saving a newsletter with two new subscribers, in one transaction');
const ada = User.newInstance({ name: 'Ada', email: 'Ada@example.com' });
const bob = User.newInstance({ name: 'Bob', email: 'bob@example.com' });
const concerts = await Newsletter.create({ title: 'Concerts', users: [ada, bob] });
await Newsletter.create({ title: 'Exhibitions', users: [ada] });
console.log(' ', concerts.toJSON());

console.log('\nA save that is invalid answers false');
console.log(' ', await concerts.send(), concerts.getErrors());

console.log('\nA plain loop costs one query for the newsletters, and one for all their users');
showSql = true;
for (const newsletter of await Newsletter.findAll({ order: 'title' })) {
  console.log(`  ${newsletter.title}: ${(await newsletter.getUsers()).collect('name').join(', ')}`);
}
showSql = false;

console.log('\nCriteria follow associations');
console.log(' ', (await User.findAllBy({ newsletters: has({ title: contains('Exhib') }) })).get());

await database.close();
