import { expect } from 'chai';
import { Collection, NotFoundError, QueryError } from 'storm-orm';
import { fixture } from 'storm-orm/testing';
import {
  Account,
  Legacy,
  Newsletter,
  NewsletterLoader,
  Reader,
  Sample,
  Setting,
  User,
} from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { failure, pluck, range } from '../support/helpers.js';

onEveryEngine('The Active Record basics', () => {
  it('saves a new model under an automatic id, and finds it by that id', async () => {
    const concerts = new Newsletter().setTitle('Concerts').setContent('Every Friday');
    expect(concerts.isNew()).to.equal(true);
    expect(await concerts.save()).to.equal(true);

    const found = await Newsletter.find(concerts.getId());
    expect([concerts.isNew(), found.getId(), found.getTitle(), found.content]).to.eql([
      false,
      1,
      'Concerts',
      'Every Friday',
    ]);
    expect(found).to.be.instanceOf(Newsletter);
  });

  it('updates and deletes a model that it found', async () => {
    await Newsletter.insertAll([{ title: 'kept' }, { title: 'draft' }]);
    await (await Newsletter.find(1)).setContent('changed').save();
    await (await Newsletter.find(2)).delete();
    expect((await Newsletter.findAll()).get()).to.eql([{ id: 1, title: 'kept', content: 'changed' }]);
  });

  it('answers the same through the loader as through the statics', async () => {
    await Newsletter.create({ title: 'one' });
    const loader = Newsletter.getLoader();
    expect(loader).to.be.instanceOf(NewsletterLoader);
    expect(await loader.findAll()).to.eql(await Newsletter.findAll());
    expect((await loader.find(1)).title).to.equal('one');
  });

  it('lets id stand for a primary key of another name', async () => {
    const reader = await Reader.create({ id: 7, login: 'ada' });
    expect([reader.getId(), reader.idUser, reader.getIdUser()]).to.eql([7, 7, 7]);
    expect(await pluck(Reader.findAllBy({ id: 7, order: 'id' }), 'login')).to.eql(['ada']);
  });

  it('keeps a fixed id as it was given, and requires one', async () => {
    const setting = Setting.newInstance().setDataCode('MY_CODE').setDataValue('any value');
    await setting.save();
    expect(setting.getId()).to.equal('MY_CODE');
    expect((await Setting.find('MY_CODE')).dataValue).to.equal('any value');

    const nameless = new Setting();
    expect([await nameless.save(), nameless.getErrors()]).to.eql([false, ['dataCode is required']]);
  });

  it('gives an upper-case column camelCase accessors', async () => {
    const thing = Legacy.newInstance().setUserId(12);
    await thing.save();
    expect((await Legacy.findFirstBy({ USER_ID: 12 })).getUserId()).to.equal(12);
  });

  it('starts a new model with its defaults, and has no accessor for a field that it lacks', () => {
    const user = new User();
    expect([user.getLogin(), user.getPassword()]).to.eql(['foo', 'secret']);
    expect(() => user.getName()).to.throw(TypeError, 'getName');
  });

  it('reports what validate() found, and writes nothing', async () => {
    const account = new Account().setPassword('short');
    expect(await account.save()).to.equal(false);
    expect(account.getErrors()).to.eql([
      'Login should not be empty',
      'Password should be at least 8 characters long',
    ]);
    expect(await Account.count()).to.equal(0);
  });

  it('runs hooks around a save and a delete', async () => {
    const heard = [];
    for (const hook of ['beforeSave', 'afterSave', 'beforeDelete', 'afterDelete']) {
      Account.hooks[hook] = (account) => heard.push(`${hook} ${account.getId()}`);
    }
    await (await Account.create({ login: 'ada', password: 'long enough' })).delete();
    expect(heard).to.eql(['beforeSave undefined', 'afterSave 1', 'beforeDelete 1', 'afterDelete 1']);
  });

  it('combines a where string, a null test, an order, a limit and a page', async () => {
    await Sample.insertAll(
      range(12, (n) => ({
        whole: n,
        day: `2020-01-${String(n).padStart(2, '0')}`,
        label: n === 11 ? 'tagged' : null,
      })),
    );
    const criteria = { order: 'day desc', limit: 10, where: 'whole>2', label: null };
    expect(await pluck(Sample.findAllBy(criteria))).to.eql([12, 10, 9, 8, 7, 6, 5, 4, 3]);
    expect(await pluck(Sample.findAllBy({ ...criteria, limitPage: [2, 4] }))).to.eql([7, 6, 5, 4]);
    expect(await pluck(Sample.findAllBy({ label: 'tagged', whole: '11' }))).to.eql([11]);
  });
});

onEveryEngine('A loader with three fixtures and one unsaved model', (engine) => {
  let albert, hubert, zoe, max;

  beforeEach(async () => {
    albert = await fixture(Reader, { id: 1, login: 'albert' });
    hubert = await fixture(Reader, { id: 2, login: 'hubert', level: 'invite', option: 'set' });
    zoe = await fixture(Reader, { id: 3, login: 'zoe', level: 'admin' });
    max = Reader.newInstance({ login: 'max', level: 'invite' });
  });

  it('finds the saved ones, as a collection', async () => {
    const all = await Reader.findAll();
    expect(all).to.be.instanceOf(Collection).and.eql([albert, hubert, zoe]);
    expect(await Reader.count()).to.equal(3);
  });

  it('finds one by id, and answers null for an id that no row has', async () => {
    expect(await Reader.find(2)).to.eql(hubert);
    expect([await Reader.find(5), await Reader.find(null)]).to.eql([null, null]);
    await failure(Reader.findOrThrow(5), NotFoundError, 'There is no Reader with idUser 5');
  });

  it('refuses an id that is missing, a list or of the wrong type', async () => {
    for (const id of [undefined, [1, 2], { login: 'zoe' }, 'abc', 1.5])
      await failure(Reader.find(id), QueryError);
  });

  it('gives the next id to the unsaved one, and then finds it too', async () => {
    await max.save();
    expect(max.getId()).to.equal(4);
    expect(await Reader.findAll()).to.eql([albert, hubert, zoe, max]);
  });

  it('filters by one field, by two, and by a list', async () => {
    await max.save();
    expect(await Reader.findAll({ level: 'invite' })).to.eql([hubert, max]);
    expect(await Reader.findAll({ level: 'invite', option: 'set' })).to.eql([hubert]);
    expect(await Reader.findAll({ login: ['hubert', 'albert'] })).to.eql([albert, hubert]);
    expect(await Reader.countBy({ level: 'invite' })).to.equal(2);
    expect([await Reader.existsBy({ level: 'admin' }), await Reader.existsBy({ level: 'root' })]).to.eql([
      true,
      false,
    ]);
  });

  it('orders downward, and puts nulls where the engine does', async () => {
    expect(await Reader.findAll({ order: 'level' })).to.eql(
      engine.dialect === 'postgres' ? [zoe, hubert, albert] : [albert, zoe, hubert],
    );
    await max.save();
    expect(await Reader.findAll({ level: 'invite', order: 'login desc' })).to.eql([max, hubert]);
  });

  it('takes a limit as a count, or as an offset and a count', async () => {
    expect(await Reader.findAllBy({ limit: 1 })).to.eql([albert]);
    expect(await Reader.findAllBy({ limit: '1, 2' })).to.eql([hubert, zoe]);
  });

  it('no longer finds a deleted one', async () => {
    await hubert.delete();
    expect(await Reader.findAll()).to.eql([albert, zoe]);
    expect(await Reader.find(hubert.getId())).to.equal(null);
  });

  it('deletes by criteria, and by a where string', async () => {
    expect(await Reader.deleteBy({ level: 'invite' })).to.equal(1);
    expect(await Reader.deleteBy({ where: "login like 'z%'" })).to.equal(1);
    expect(await Reader.findAll()).to.eql([albert]);
  });
});
