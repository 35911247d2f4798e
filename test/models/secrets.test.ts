import { mock } from 'node:test';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { scope, transaction, UniqueViolationError } from 'storm-orm';
import { Login } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { failure, onConnection, range } from '../support/helpers.js';

const PASSWORD = 'correct horse';

onEveryEngine('A secret field', (engine) => {
  it('stays out of spreads, clones, entries, inspection and JSON, however the model was made', async () => {
    const made = await Login.create({ password: PASSWORD });
    const changed = new Login();
    changed.password = PASSWORD;
    const inTransaction = await scope(
      async () => (await Login.find(made.id)) && transaction(() => Login.find(made.id)),
    );
    for (const login of [made, changed, inTransaction, await Login.find(made.id), await made.reload()]) {
      expect(login.password).to.equal(PASSWORD);
      const copies = [
        { ...login },
        structuredClone(login),
        Object.entries(login),
        login,
        JSON.stringify(login),
      ];
      expect(inspect(copies, { showHidden: true, depth: 5 }))
        .to.include(login.id)
        .and.not.include(PASSWORD);
    }
  });

  it('is saved when it changes, and selected by name', async () => {
    const login = await Login.create({});
    login.password = PASSWORD;
    await login.save();
    expect(await Login.pluck('password')).to.eql([PASSWORD]);
    expect(await Login.search().getRows()).to.eql([{ id: login.id, name: '' }]);
  });

  it('stays out of errors and traces', async () => {
    let error;
    const work = async () => {
      await Login.create({ password: PASSWORD });
      error = await failure(Login.create({ password: PASSWORD }), UniqueViolationError);
    };
    const sent = engine.sql ? await onConnection({ url: engine.url }, work) : await work();
    expect(inspect([error, sent], { depth: 9 })).not.to.include(PASSWORD);
  });
});

onEveryEngine("A key with defaultTo: 'uuidv7'", () => {
  it('starts with the time, and sorts as it was made though the clock stands still or goes back', async () => {
    const before = Date.now();
    const { id: first } = await Login.create({});
    expect(first).to.match(/^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab]/);
    expect(parseInt(first.replace('-', '').slice(0, 12), 16)).to.be.within(before, before + 3_600_000);

    const clock = mock.method(Date, 'now', () => 0);
    const ids = range(5000, () => new Login().id);
    clock.mock.restore();
    expect([first, ...ids]).to.eql([...new Set([first, ...ids])].sort());
    await Login.insertAll(
      ids
        .slice(0, 20)
        .reverse()
        .map((id) => ({ id })),
    );
    expect(await Login.pluck('id')).to.eql([first, ...ids.slice(0, 20)]);
  });
});
