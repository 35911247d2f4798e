import { expect } from 'chai';
import { connect, QueryError, scope } from 'storm-orm';
import { fixture } from 'storm-orm/testing';
import * as example from '../../generated/index.js';
import { Newsletter, User } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';

onEveryEngine('Two generated sets in one process', () => {
  it('do not meet, though their models have the same names', async () => {
    const database = await connect('volatile:');
    const theirs = await scope(() => fixture(example.Newsletter, { users: [{}] }), { database });
    await fixture(Newsletter, { users: [{}, {}] });

    expect((await (await theirs.reload()).getUsers()).map((user) => user.constructor)).to.eql([example.User]);
    expect((await (await Newsletter.find(1)).getUsers()).map((user) => user.constructor)).to.eql([
      User,
      User,
    ]);
    expect(() => theirs.addUser(new User())).to.throw(QueryError, 'another generated set');
    await database.close();
  });
});
