import { expect } from 'chai';
import { countQueries, fixture, useTestDatabase } from 'storm-orm/testing';
import { models, Newsletter, Subscription, User } from '../../generated/index.js';
import { seed } from '../../packages/example/src/seed.js';
import { createSite } from '../../packages/example/src/site.js';
import { json } from '../web/asking.js';

describe('The example site', () => {
  useTestDatabase(models);
  const site = createSite();
  const page = async (path) => (await site.request(path)).text();
  const titles = (html) => [...html.matchAll(/<h2><a [^>]*>(.*?)</g)].map(([, title]) => title);
  const post = (path, fields, cookie = 'csrf=token') =>
    site.request(path, {
      method: 'POST',
      headers: { cookie },
      body: new URLSearchParams({ csrf: 'token', ...fields }),
    });

  it('lists newsletters by the page and by a search, in three queries', async () => {
    await seed();
    expect(await countQueries(() => page('/'))).to.equal(3);
    expect(titles(await page('/?page=2'))).to.eql(['Petrichor', 'Snow Report', 'The Dew Point']);
    expect(titles(await page('/?q=Warn&page=9'))).to.eql(['Gale Warning']);
    expect(await page('/?q=%25')).to.include('No newsletter was found');
  });

  it('shows the errors of a form with what was typed, and then creates', async () => {
    const refused = await post('/newsletters', { title: '', content: 'kept' });
    expect([refused.status, await refused.text()]).to.satisfy(
      ([status, html]) => status === 422 && /must not be empty[^]*>kept</.test(html),
    );
    const made = await post('/newsletters', { title: '<script>alert(1)</script>' });
    expect([made.status, made.headers.get('location')]).to.eql([303, '/newsletters/1']);
    for (const path of ['/', '/newsletters/1'])
      expect(await page(path))
        .to.include('&lt;script&gt;')
        .and.not.include('<script>');
    expect(await (await post('/newsletters', { title: '<script>alert(1)</script>' })).text()).to.include(
      'already taken',
    );
  });

  it('refuses a form without its token', async () => {
    for (const [csrf, cookie] of [
      ['token', ''],
      ['', 'csrf='],
      ['other', 'csrf=token'],
    ])
      expect((await post('/newsletters', { title: 'a', csrf }, cookie)).status).to.equal(403);
    expect(await Newsletter.count()).to.equal(0);
  });

  it('subscribes once, and unsubscribes', async () => {
    await fixture(Newsletter, { id: 1 });
    const refused = await (await post('/newsletters/1/subscription', { name: 'Ada', email: 'nope' })).text();
    expect(refused).to.include('must be an email address').and.include('nobody yet');
    for (let n = 0; n < 2; n++)
      await post('/newsletters/1/subscription', { name: 'Ada', email: 'Ada@example.com' });
    expect([await User.count(), await Subscription.count()]).to.eql([1, 1]);
    expect(await page('/newsletters/1')).to.include('Read by Ada.');
    await post('/newsletters/1/subscription', { _method: 'DELETE', email: 'ADA@example.com' });
    expect(await Subscription.count()).to.equal(0);
  });

  it('has a JSON API', async () => {
    const statuses = [];
    for (const body of [{ title: 'b' }, { title: 'a' }, { title: 'a' }, { id: 5 }])
      statuses.push((await site.request('/api/newsletters', json(body))).status);
    expect(statuses).to.eql([201, 201, 409, 422]);
    const { items, next } = JSON.parse(await page('/api/newsletters?size=1'));
    expect([items[0].title, JSON.parse(await page(`/api/newsletters?after=${next}`)).items[0].title]).to.eql([
      'a',
      'b',
    ]);
    expect(JSON.parse(await page('/api/newsletters/9'))).to.include({ error: true });
  });

  it('has a page for what is not there', async () => {
    expect(await page('/newsletters/9')).to.include('There is no such page');
  });
});
