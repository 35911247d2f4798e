import { expect } from 'chai';
import { Collection, QueryError } from 'storm-orm';
import { Member, Sample } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { failure, pluck } from '../support/helpers.js';

describe('A collection', () => {
  const fruits = () => new Collection(['apple', 'banana', 'pear']);

  it('is a real array', () => {
    expect([Array.isArray(fruits()), JSON.stringify(fruits()), [...new Collection([3])]]).to.eql([
      true,
      '["apple","banana","pear"]',
      [3],
    ]);
    expect(Collection.from([1, 2]))
      .to.be.instanceOf(Collection)
      .and.eql([1, 2]);
    expect(
      fruits()
        .map((fruit) => fruit[0])
        .slice(1),
    ).to.eql(['b', 'p']);
  });

  it('collects, selects, rejects and detects', () => {
    expect(fruits().collect((fruit) => fruit.length)).to.eql([5, 6, 4]);
    expect(fruits().select((fruit) => fruit.length < 6)).to.eql(['apple', 'pear']);
    expect(fruits().reject((fruit) => fruit.length < 6)).to.eql(['banana']);
    expect([fruits().detect((fruit) => fruit.length > 5), fruits().detect(() => false)]).to.eql([
      'banana',
      null,
    ]);
  });

  it('chains', () => {
    const heard = [];
    fruits()
      .select((fruit) => fruit.length < 6)
      .collect((fruit) => fruit.toUpperCase())
      .eachDo((fruit) => heard.push(fruit));
    expect(heard).to.eql(['APPLE', 'PEAR']);
  });

  it('awaits an async action for each item in turn', async () => {
    const heard = [];
    const answer = await fruits().eachDo(async (fruit) => {
      await new Promise((resolve) => setTimeout(resolve, fruit.length));
      heard.push(fruit);
    });
    expect([heard, answer]).to.eql([[...fruits()], fruits()]);
  });

  it('counts, adds and cuts', () => {
    expect([fruits().count(), fruits().count((fruit) => fruit.includes('p'))]).to.eql([3, 2]);
    expect(fruits().add('fig').cut(1)).to.eql(['apple', 'pear', 'fig']);
    expect(() => fruits().cut(3)).to.throw(QueryError, '3 items');
  });

  it('refuses an async test, which every item would pass', () => {
    expect(() => fruits().select(async () => false)).to.throw(QueryError, 'async');
  });

  it('refuses the methods for models when it holds something else', async () => {
    await failure(fruits().save(), QueryError, 'holds a string');
  });
});

onEveryEngine('A collection of models', () => {
  it('collects a field by name, and refuses a name that is none', async () => {
    await Member.insertAll([{ login: 'ada' }, { login: 'bob' }]);
    const members = await Member.findAll();
    expect(members.collect('login')).to.be.instanceOf(Collection).and.eql(['ada', 'bob']);
    expect(() => members.collect('logn')).to.throw(QueryError, 'Did you mean "login"?');
  });

  it('sets, copies, saves and deletes in bulk', async () => {
    await Sample.insertAll([{ label: 'a' }, { label: 'b' }, { label: 'c' }]);
    const samples = (await Sample.findAll()).set({ data: [1] }).copy('label', 'body');
    samples[0].data.push(2);
    expect(await samples.save()).to.equal(true);
    await samples.select(({ label }) => label === 'c').delete();
    expect((await Sample.findAll()).map(({ body, data }) => [body, data])).to.eql([
      ['a', [1, 2]],
      ['b', [1]],
    ]);
  });

  it('saves all or none, and leaves each its own errors', async () => {
    const members = new Collection(['ada', '?', 'bob', '!'].map((login) => new Member({ login })));
    expect(await members.save()).to.equal(false);
    expect(members.map((member) => [member.isNew(), member.getErrors().length])).to.eql([
      [true, 0],
      [true, 1],
      [true, 0],
      [true, 1],
    ]);
    expect(await pluck(Member.findAll())).to.eql([]);
  });
});
