import { expect } from 'chai';
import { has } from 'storm-orm';
import { countQueries, fixture, useTestDatabase } from 'storm-orm/testing';
import { models, Newsletter, Subscription, User } from '../../generated/index.js';

describe("The example's models", () => {
  useTestDatabase(models, { dialect: 'postgres' });

  it('send a newsletter only when it has content', async () => {
    const newsletter = await fixture(Newsletter);
    expect([await newsletter.send(), newsletter.getErrors()]).to.eql([
      false,
      ['An empty newsletter cannot be sent'],
    ]);
    await newsletter.setContent('News').send();
    expect(await Newsletter.countBy({ status: 'sent' })).to.equal(1);
  });

  it('keep email addresses in lower case', async () => {
    await User.create({ name: 'Ada', email: 'Ada@Example.com' });
    expect((await User.find(1)).email).to.equal('ada@example.com');
  });

  it('subscribe a user once, and unsubscribe', async () => {
    const [newsletter, ada] = [await fixture(Newsletter), await fixture(User)];
    await newsletter.addUser(ada).save();
    await ada.addNewsletter(newsletter).save();
    expect(await Subscription.count()).to.equal(1);
    await newsletter.removeUser(ada).save();
    expect([await User.existsBy({ newsletters: has() }), await User.count()]).to.eql([false, 1]);
  });

  it('list newsletters with their numbers of users in two queries', async () => {
    for (const users of [[{}], [{}, {}], []]) await fixture(Newsletter, { users });
    const numbers = [];
    const queries = await countQueries(async () => {
      for (const newsletter of await Newsletter.findAll()) numbers.push(await newsletter.numberOfUsers());
    });
    expect([numbers, queries]).to.eql([[1, 2, 0], 2]);
  });
});
