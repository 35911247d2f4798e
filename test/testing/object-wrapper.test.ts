import { expect } from 'chai';
import { NotFoundError, QueryError } from 'storm-orm';
import { countQueries, fixture, ObjectWrapper, ObjectWrapperError, onLoaderOfModel } from 'storm-orm/testing';
import { Author, Book, Wallet } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { failure } from '../support/helpers.js';

class Kitchen {
  #meals = 0;

  get meals() {
    return this.#meals;
  }

  cook(first, second) {
    this.#meals++;
    return `${first} and ${second}`;
  }

  clean() {
    return this;
  }

  async order() {
    return 'real';
  }
}

describe('ObjectWrapper', () => {
  let kitchen;
  beforeEach(() => (kitchen = ObjectWrapper.on(new Kitchen())));

  it('passes calls and properties to the real object, private fields and all', () => {
    kitchen.owner = 'Ada';
    expect([kitchen.cook('fish', 'chips'), kitchen.meals, kitchen.owner, kitchen instanceof Kitchen]).to.eql([
      'fish and chips',
      1,
      'Ada',
      true,
    ]);
    expect(kitchen.clean() === kitchen).to.equal(true);
    expect(ObjectWrapper.on(new Map([[1, 2]])).get(1)).to.equal(2);
    expect(
      ObjectWrapper.on(Object.freeze({ one: () => 1 }))
        .whenCalled('one')
        .answers(2)
        .one(),
    ).to.equal(2);
  });

  it('answers a stubbed method, or only its calls with certain arguments', () => {
    kitchen.whenCalled('cook').with('rice', { spicy: true }).answers('curry');
    expect([kitchen.cook('rice', { spicy: true }), kitchen.cook('rice', 'beans')]).to.eql([
      'curry',
      'rice and beans',
    ]);
  });

  it('prefers a stub with matching arguments to a general one, and among equals the newest', () => {
    kitchen.whenCalled('cook').with('a', 'b').answers('old').whenCalled('cook').with('a', 'b').answers('new');
    kitchen.whenCalled('cook').answers('old fallback').whenCalled('cook').answers('fallback');
    expect([kitchen.cook('a', 'b'), kitchen.cook('a'), kitchen.meals]).to.eql(['new', 'fallback', 0]);
  });

  it('runs a function in place of a method', () => {
    expect(
      kitchen
        .whenCalled('cook')
        .willDo((a, b) => b + a)
        .cook('a', 'b'),
    ).to.equal('ba');
  });

  it('answers a promise for an async method', async () => {
    expect(
      await kitchen
        .whenCalled('order')
        .answers('stub')
        .order()
        .then((answer) => answer),
    ).to.equal('stub');
  });

  it('throws for a call that was never to come', () => {
    kitchen.whenCalled('cook').with('poison', 'wine').never();
    expect(kitchen.cook('bread', 'wine')).to.equal('bread and wine');
    expect(() => kitchen.cook('poison', 'wine')).to.throw(
      ObjectWrapperError,
      "cook('poison', 'wine') was called",
    );
  });

  it('throws for a call with no stub once it is strict', () => {
    kitchen.whenCalled('cook').with('a', 'b').answers('stub').beStrict();
    expect(kitchen.cook('a', 'b')).to.equal('stub');
    expect(() => kitchen.cook('c', 'd')).to.throw(
      ObjectWrapperError,
      "No stub matches cook('c', 'd'). There are: cook('a', 'b')",
    );
  });

  it('remembers calls, stubbed or not', () => {
    expect(kitchen.methodHasBeenCalled('cook')).to.equal(false);
    expect(() => kitchen.getAttributesForLastCallOn('cook')).to.throw(ObjectWrapperError, 'not been called');
    kitchen.cook(1, 2);
    kitchen.whenCalled('cook').answers('').cook(3, 4);
    expect([
      kitchen.methodHasBeenCalled('cook'),
      kitchen.methodCallCount('cook'),
      kitchen.getAttributesForLastCallOn('cook'),
    ]).to.eql([true, 2, [3, 4]]);
  });

  it('refuses to stub or count a method that does not exist', () => {
    expect(() => kitchen.whenCalled('cok')).to.throw(ObjectWrapperError, 'Did you mean "cook"?');
    expect(() => kitchen.methodHasBeenCalled('cok')).to.throw(ObjectWrapperError);
  });

  it('mocks from nothing, and can be awaited', async () => {
    const mock = await ObjectWrapper.mock().whenCalled('send').answers(true);
    expect(mock.send('mail')).to.equal(true);
    expect(() => mock.receive()).to.throw(ObjectWrapperError, 'whenCalled("receive")');
  });
});

onEveryEngine('onLoaderOfModel', (engine) => {
  it('intercepts the statics, and lets other calls through', async () => {
    const [stored, standIn] = [await fixture(Wallet), new Wallet({ owner: 'stub' })];
    onLoaderOfModel(Wallet)
      .whenCalled('find')
      .with(7)
      .answers(standIn)
      .whenCalled('find')
      .with(8)
      .answers(null);
    expect(
      await countQueries(async () =>
        expect([await Wallet.find(7), await Wallet.findOrThrow(7)]).to.eql([standIn, standIn]),
      ),
    ).to.equal(0);
    await failure(Wallet.findOrThrow(8), NotFoundError);
    expect([await Wallet.find(1), Wallet.getLoader().methodCallCount('find')]).to.eql([stored, 4]);
    expect(onLoaderOfModel(Wallet).getAttributesForLastCallOn('find')).to.eql([1]);
  });

  it('is undone after the test', async () => {
    onLoaderOfModel(Wallet).whenCalled('count').answers(9);
    expect(await Wallet.count()).to.equal(9);
    await engine.hooks.afterEach();
    await engine.hooks.beforeEach();
    expect(await Wallet.count()).to.equal(0);
  });
});

onEveryEngine("A stub of one of Storm's methods", () => {
  it('answers a promise, as the method does', async () => {
    const author = ObjectWrapper.on(new Author());
    author
      .whenCalled('save')
      .answers(false)
      .whenCalled('numberOfBooks')
      .answers(2)
      .whenCalled('getTags')
      .never();
    onLoaderOfModel(Book).whenCalled('find').answers(null);
    const answers = [
      author.save(),
      author.numberOfBooks(),
      Book.find(1),
      author.getTags().catch(({ name }) => name),
    ];
    expect(answers.every((answer) => answer instanceof Promise)).to.equal(true);
    expect(await Promise.all(answers)).to.eql([false, 2, null, 'ObjectWrapperError']);
  });

  it('answers a collection for a plain list', async () => {
    const books = [new Book({ title: 'a' })];
    onLoaderOfModel(Book).whenCalled('findAll').answers(books);
    const author = ObjectWrapper.on(new Author()).whenCalled('getBooks').answers(books);
    for (const found of [await Book.findAll(), await author.getBooks()])
      expect(found.collect('title')).to.eql(['a']);
  });

  it('says why a wrapped model cannot be associated', () =>
    failure(
      () => new Book().setAuthor(ObjectWrapper.on(new Author())),
      QueryError,
      "stub this model's getter",
    ));
});
