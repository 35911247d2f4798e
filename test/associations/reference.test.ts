import { expect } from 'chai';
import { Collection, scope } from 'storm-orm';
import { countQueries, fixture } from 'storm-orm/testing';
import {
  Brain,
  Cat,
  Hat,
  Newsletter,
  NewsletterSubscription,
  Person,
  Pets,
  Profil,
  User,
} from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { Abort, failure, pluck } from '../support/helpers.js';

const links = async () =>
  (await NewsletterSubscription.findAll()).map(({ newsletterId, userId }) => [newsletterId, userId]);

onEveryEngine('Newsletters and their subscriptions', () => {
  beforeEach(async () => {
    await Newsletter.insertAll([{ title: 'concerts' }, { title: 'animations' }]);
    await User.insertAll([{ login: 'ada' }, { login: 'bob' }, { login: 'jean' }]);
    await NewsletterSubscription.insertAll([
      { newsletterId: 1, userId: 1 },
      { newsletterId: 1, userId: 2 },
    ]);
  });

  it('lead from a subscription to both its parents', async () => {
    const subscription = await NewsletterSubscription.find(2);
    expect([(await subscription.getNewsletter()).title, (await subscription.getUser()).login]).to.eql([
      'concerts',
      'bob',
    ]);
  });

  it('move a subscription to another newsletter', async () => {
    await (await NewsletterSubscription.find(2)).setNewsletter(await Newsletter.find(2)).save();
    expect(await links()).to.eql([
      [1, 1],
      [2, 2],
    ]);
  });

  it('remove, add and set subscriptions', async () => {
    const concerts = await Newsletter.find(1);
    const [first, second] = await concerts.getSubscriptions();
    await concerts
      .removeSubscription(first)
      .addSubscription(new NewsletterSubscription({ userId: 3 }))
      .save();
    expect(await links()).to.eql([
      [1, 2],
      [1, 3],
    ]);
    await concerts.setSubscriptions([second, new NewsletterSubscription({ userId: 1 })]).save();
    expect(await links()).to.eql([
      [1, 2],
      [1, 1],
    ]);
  });

  it('delete the subscriptions with their newsletter, and leave the users', async () => {
    await (await Newsletter.find(1)).delete();
    expect([await links(), await User.count()]).to.eql([[], 3]);
  });

  it('make the subscription when a user is added through it, seen from either side', async () => {
    const [animations, jean] = [await Newsletter.find(2), await User.find(3)];
    await animations.addUser(jean).save();
    expect(await links()).to.eql([
      [1, 1],
      [1, 2],
      [2, 3],
    ]);
    expect(await pluck((await User.find(3)).getNewsletters(), 'title')).to.eql(['animations']);
    expect(await pluck((await Newsletter.find(1)).getUsers(), 'login')).to.eql(['ada', 'bob']);
  });

  it('list a user once where the association is unique, and as often as linked where it is not', async () => {
    await (await User.find(1)).addNewsletter(await Newsletter.find(1)).save();
    expect(await pluck((await User.find(1)).getNewsletters())).to.eql([1, 1]);
    const concerts = await Newsletter.find(1);
    expect([await concerts.numberOfUsers(), await pluck(concerts.getUsers(), 'login')]).to.eql([
      2,
      ['ada', 'bob'],
    ]);
  });

  it('send one query for two finds of one id in a scope, and another once the cache is cleared', () =>
    scope(async () => {
      let first, second;
      expect(
        await countQueries(
          async () => ([first, second] = [await Newsletter.find(1), await Newsletter.find(1)]),
        ),
      ).to.equal(1);
      expect(second).to.equal(first);
      Newsletter.clearCache();
      const fresh = await Newsletter.find(1);
      expect(fresh).to.not.equal(first);
      expect(fresh.getId()).to.equal(1);
    }));

  it('take a row that deleteBy deleted out of the cache', () =>
    scope(async () => {
      await NewsletterSubscription.find(1);
      await Newsletter.find(2);
      await NewsletterSubscription.deleteBy({ userId: 1 });
      await Newsletter.deleteBy({ title: 'animations' });
      expect([await NewsletterSubscription.find(1), await Newsletter.find(2)]).to.eql([null, null]);
    }));
});

onEveryEngine('A hasMany with instanceOf', () => {
  it('answers that collection class, from its getter, its property and select', async () => {
    await fixture(Person, { cats: [{ name: 'Tom' }, { name: 'Felix' }] });
    const cats = await (await Person.find(1)).getCats();
    expect(cats).to.be.instanceOf(Pets);
    expect(cats.getNames()).to.be.instanceOf(Collection).and.eql(['Tom', 'Felix']);
    expect(cats.reject((cat) => cat.name === 'Tom').getNames()).to.eql(['Felix']);
    expect((await Person.find(1, { include: { cats: true } })).cats.getNames()).to.have.length(2);
    expect((await (await Cat.find(1)).getMaster()).id).to.equal(1);
  });
});

onEveryEngine('A tree', () => {
  it('leads down to children and up to parents', async () => {
    const root = new Profil({ name: 'root' });
    await root.addSubProfil(new Profil({ name: 'child' }).addSubProfil(new Profil({ name: 'leaf' }))).save();
    const leaf = await Profil.findFirstBy({ name: 'leaf' });
    const child = await leaf.getParentProfil();
    expect([child.name, (await child.getParentProfil()).name, await root.getParentProfil()]).to.eql([
      'child',
      'root',
      null,
    ]);
    expect(await pluck(child.getSubProfils(), 'name')).to.eql(['leaf']);
  });
});

onEveryEngine('Run-time associations', () => {
  it('give a belongsTo its getter and setter, and save a new parent', async () => {
    await new Person().setBrain(new Brain({ weight: 1400 })).save();
    const person = await Person.find(1);
    expect([person.brainId, (await person.getBrain()).weight]).to.eql([1, 1400]);
    await person.setBrain(null).save();
    expect(await (await Person.find(1)).getBrain()).to.equal(null);
  });

  it('give a hasMany and a hasOne their methods and dependents, with no N+1', async () => {
    for (const colour of ['red', 'green', 'blue'])
      await new Person().addHat(new Hat({ colour })).addHat(new Hat()).save();
    const people = await Person.findAll();
    const seen = [];
    const queries = await countQueries(async () => {
      for (const person of people)
        seen.push([(await person.getFirstHat()).colour, (await person.getHats()).length]);
    });
    expect([queries, seen]).to.eql([
      2,
      [
        ['red', 2],
        ['green', 2],
        ['blue', 2],
      ],
    ]);
    await people[0].delete();
    expect(await pluck(Hat.findAll(), 'personId')).to.eql([2, 2, 3, 3]);
  });

  it('may be any object with canHandle, perform, save and delete', async () => {
    const heard = [];
    Person.extra = [
      {
        canHandle: (method) => method.startsWith('shout'),
        perform: (person, method, args) => `${person.name} ${method} ${args}`,
        save: (person) => heard.push(`save ${person.id}`),
        delete: (person) => heard.push(`delete ${person.id}`),
      },
    ];
    const person = await Person.create({ name: 'Ada' });
    expect([person.shoutLoudly(1, 2), person.whisper]).to.eql(['Ada shoutLoudly 1,2', undefined]);
    await person.delete();
    expect(heard).to.eql(['save 1', 'delete 1']);
  });

  it('are atomic with the save', async () => {
    Person.extra = [
      { canHandle: () => true, perform() {}, save: () => Promise.reject(new Abort()), delete() {} },
    ];
    await failure(Person.create({}), Abort);
    expect(await Person.count()).to.equal(0);
  });
});
