import { setImmediate as turn } from 'node:timers/promises';
import { expect } from 'chai';
import { transaction } from 'storm-orm';
import { createApp } from 'storm-web';
import { EventHandler } from 'storm-web/events';
import { Folder, Purse, Sheet } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { Abort, failure } from '../support/helpers.js';

for (const [name, make] of Object.entries({
  'on their own': () => new EventHandler(),
  'of an app': createApp,
})) {
  describe(`Events ${name}`, () => {
    let events, heard;
    beforeEach(() => void ([events, heard] = [make(), []]));
    const hear = (label) => () => void heard.push(label);

    it('reach listeners by priority and then in order, with arguments and this', async () => {
      events.on('a', hear(2)).on('a', hear(4), -1).on('a', hear(3)).on('b', hear('b'));
      events.on(
        'a',
        async function (...args) {
          await turn();
          heard.push(this === events, ...args);
        },
        5,
      );
      expect(await events.trigger('a', 'x', 1)).to.equal(200);
      expect(heard).to.eql([true, 'x', 1, 2, 3, 4]);
    });

    it('answer 308 when false stops them, 404 when none hears, and throw what a listener throws', async () => {
      events
        .on('a', async () => false)
        .on('a', hear('late'))
        .on('b', () => Promise.reject(new Abort()));
      expect([await events.trigger('a'), await events.trigger('c'), heard]).to.eql([308, 404, []]);
      await failure(events.trigger('b'), Abort);
    });

    it('lose one listener, or all of a pattern, by off', async () => {
      const one = hear(1);
      events.on('a', one).on('a', hear(2)).on(/a/, hear(3)).off('a', one);
      await events.trigger('a');
      expect([await events.off('a').off(/a/).trigger('a'), heard]).to.eql([404, [2, 3]]);
    });

    for (const [pattern, event, variables] of [
      ['Some %s Event', 'Some Very Odd Event', ['Very Odd']],
      ['Some %s Event', 'Some Odd Event Too', undefined],
      ['Some %s Event', 'Some Event', undefined],
      ['%s.%s (1)', 'a.b.c (1)', ['a', 'b.c']],
      ['#Some\\s(.+)\\sEvent#i', 'SOME odd EVENT', ['odd']],
      [/^(\w+) saved$/g, 'User saved', ['User']],
    ]) {
      it(`${variables ? 'match' : 'do not match'} "${event}" with ${pattern}`, async () => {
        events.on(pattern, function () {
          heard.push(this.getEventHandler().getMeta());
        });
        for (let n = 0; n < 2; n++) await events.trigger(event);
        expect(heard).to.eql(variables ? Array(2).fill({ event, pattern, variables }) : []);
      });
    }

    it('keep each meta apart under concurrent and nested triggers', async () => {
      events.on('inner', turn).on('n %s', async function (n) {
        await this.trigger('inner');
        heard.push(this.getEventHandler().getMeta().variables[0] === String(n));
      });
      await Promise.all([1, 2, 3].map((n) => events.trigger(`n ${n}`, n)));
      expect(heard).to.eql([true, true, true]);
    });

    it('refuse a bad pattern or listener at once', () => {
      for (const args of [['#(#', hear(1)], ['', hear(1)], ['a'], ['a', hear(1), 'high']])
        expect(() => events.on(...args)).to.throw();
    });
  });
}

describe('setEventHandler', () => {
  it('lets two apps share their events', async () => {
    const shared = new EventHandler();
    const [a, b] = [createApp().setEventHandler(shared), createApp().setEventHandler(shared)];
    let self;
    a.on('x', function () {
      self = [this];
    });
    expect([await b.trigger('x'), self[0] === a, b.getEventHandler() === shared]).to.eql([200, true, true]);
  });
});

onEveryEngine('Model events', () => {
  let heard, stop;
  beforeEach(() => {
    heard = [];
    const app = createApp().on(/./, function (model) {
      heard.push(`${this.getEventHandler().getMeta().event} ${model.id}`);
    });
    stop = app.emitModelEvents([Folder, Sheet]);
  });
  afterEach(() => stop());

  it('tell of each change to the models that were named, until they are ended', async () => {
    const folder = await Folder.create({ sheets: [new Sheet()], purses: [new Purse()] });
    await folder.save();
    await folder.setSize(1).save();
    await folder.increment('size');
    await Sheet.deleteBy({ id: 1 });
    await (await Sheet.find(1, { withDeleted: true })).restore();
    stop();
    await folder.delete();
    expect(heard).to.eql([
      'Folder created 1',
      'Sheet created 1',
      'Folder updated 1',
      'Folder updated 1',
      'Sheet deleted 1',
      'Sheet restored 1',
    ]);
  });

  it('wait for the commit, and never tell of what was rolled back', async () => {
    await transaction(async () => {
      await Folder.create({});
      await failure(
        transaction(() => Folder.create({}).then(() => Promise.reject(new Abort()))),
        Abort,
      );
      expect(heard).to.eql([]);
    });
    expect(heard).to.eql(['Folder created 1']);
  });
});
