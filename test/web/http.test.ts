import { expect } from 'chai';
import { Hono } from 'hono';
import { transaction, TransactionError } from 'storm-orm';
import { createApp, HttpError } from 'storm-web';
import { countQueries } from 'storm-orm/testing';
import { Folder, Purse } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { failure, gate } from '../support/helpers.js';
import { ask, form, json } from './asking.js';

let app, logged;
const fresh = (options?) => {
  logged = [];
  app = createApp({ log: (error) => logged.push(error), ...options });
};
const answer = async (handler, init?) => {
  app.all(handler);
  const response = await app.request('/', init);
  return {
    status: response.status,
    text: await response.text(),
    headers: Object.fromEntries(response.headers),
  };
};

describe('A request', () => {
  beforeEach(() => fresh());

  it('has its host, query, cookies and body, merged in the stage', async () => {
    app.post('/:c', (request) => [
      request.host,
      request.query.list,
      request.cookies,
      request.body,
      request.getStage(),
      request.getVariables(0),
    ]);
    const init = form({ b: 'body', c: 'body' });
    const response = await app.request('http://site:81/param?a=query&b=query&list=1&list=2', {
      ...init,
      headers: { cookie: 'x=a%20b; y=2' },
    });
    expect(await response.json()).to.eql([
      'site:81',
      ['1', '2'],
      { x: 'a b', y: '2' },
      { b: 'body', c: 'body' },
      { a: 'query', b: 'body', c: 'param', list: ['1', '2'] },
      'param',
    ]);
  });

  it('reads JSON, files, and any other body as bytes', async () => {
    app.post('/', async ({ body, bytes }) => (body?.file ? body.file.text() : (body ?? bytes)));
    const upload = new FormData();
    upload.set('file', new Blob(['filed']), 'a.txt');
    expect([
      await ask(app, '/', json([1])),
      await ask(app, 'POST /', { body: upload }),
      await ask(app, 'POST /', { body: 'plain' }),
    ]).to.eql(['200 [1]', '200 filed', '200 plain']);
  });

  it('is refused when it is malformed, too long, or has __proto__ for a key', async () => {
    app.all((request) => Object.assign({}, request.getStage()));
    const cases = [
      ['/%E0%A4%A', {}, '400'],
      ['/%00', {}, '400'],
      [`/${'a'.repeat(100_000)}`, {}, '414'],
      ['/?__proto__=1', {}, '400'],
      ['/', form([['__proto__', '1']]), '400'],
      ['/', json('{"a":{"\\u005f_proto__":{"admin":true}}}'), '400'],
      ['/', json('{"a":'), '400'],
      ['/', json('['.repeat(200_000) + ']'.repeat(200_000)), '400'],
      ['/', { method: 'POST', headers: { 'content-type': 'multipart/form-data' }, body: 'x' }, '400'],
      ['/', json({ a: 'a'.repeat(1024 * 1024) }), '413'],
      ['/?constructor=%zz', { headers: { cookie: '__proto__=1; a=%zz' } }, '200 {"constructor":"%zz"}'],
    ];
    for (const [path, init, expected] of cases)
      expect(await ask(app, path, init), path.slice(0, 20)).to.equal(expected);
    expect([logged, {}.admin]).to.eql([[], undefined]);
  });

  it('stops reading an endless body at the limit', async () => {
    fresh({ bodyLimit: 100 });
    const body = new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(30)) });
    expect((await answer(() => 'in', { method: 'POST', body, duplex: 'half' })).status).to.equal(413);
  });
});

describe('A response', () => {
  it('refuses a promise for its results', async () => {
    const app = createApp();
    app.get(
      '/',
      async (_, response) =>
        (await failure(() => response.setResults(Promise.resolve(1)), TypeError)).message,
    );
    expect(await ask(app, '/')).to.include('Await it');
  });

  beforeEach(() => fresh());

  it('has the JSON of its error, validation and results', async () => {
    const { status, text } = await answer((request, response) =>
      response
        .setError(true, 'No')
        .addValidation('id', 'bad')
        .addValidation('id', 'worse')
        .setResults({ a: 1n })
        .setResults('b', 2),
    );
    expect([status, JSON.parse(text)]).to.eql([
      422,
      { error: true, message: 'No', validation: { id: ['bad', 'worse'] }, results: { a: '1', b: 2 } },
    ]);
  });

  it('sends text as plain text, unless it is told otherwise', async () => {
    expect((await answer(() => '<script>')).headers).to.include({
      'content-type': 'text/plain; charset=utf-8',
      'x-content-type-options': 'nosniff',
    });
    fresh();
    expect(
      (await answer((request, response) => response.setContent('<p>', 'text/html'))).headers['content-type'],
    ).to.equal('text/html; charset=utf-8');
  });

  it('loses its content, and the type of that, when middleware replaces it', async () => {
    for (const [replace, type] of [
      [() => '<b>', 'text/plain'],
      [(response) => response.setError(true), 'application/json'],
    ]) {
      fresh();
      app.use((request, response, next) => next().then(() => replace(response)));
      expect(
        (await answer((request, response) => response.setContent('<p>', 'text/html'))).headers[
          'content-type'
        ],
      ).to.include(type);
    }
  });

  it('may be a Fetch response, which keeps the headers and cookies that were set', async () => {
    app.before((request, response) => response.setHeader('X-A', '1').setCookie('a', 'x;y'));
    app.get('/', () => new Response('own', { status: 202, headers: { 'set-cookie': 'b=2' } }));
    const response = await app.request('/');
    expect([
      response.status,
      await response.text(),
      response.headers.get('x-a'),
      response.headers.getSetCookie(),
    ]).to.eql([202, 'own', '1', ['a=x%3By; Path=/; HttpOnly; SameSite=Lax', 'b=2']]);
  });

  it('lets no line break start a header', async () => {
    const evil = 'é\r\nset-cookie: admin=1';
    expect(await answer((request, response) => response.redirect(`/${evil}`))).to.deep.nested.include({
      status: 303,
      'headers.location': '/%C3%A9%0D%0Aset-cookie:%20admin=1',
    });
    fresh();
    const { status, headers } = await answer((request, response) =>
      response.setHeader('x-a', evil).setContent('a'),
    );
    expect([status, Object.keys(headers)]).to.eql([500, ['content-type', 'x-content-type-options']]);
  });

  it('to an unknown error reveals nothing, and the error is logged', async () => {
    const { status, text } = await answer((request, response) => {
      response.setResults('half', 'secret');
      throw new Error('secret');
    });
    expect([status, text, logged.map(String)]).to.eql([
      500,
      '{"error":true,"message":"Internal server error."}',
      ['Error: secret'],
    ]);
  });

  it('to an error may be replaced by onError', async () => {
    fresh({ onError: (error, request, response) => `${response.getStatus()}: ${error.message}` });
    expect(await answer(() => Promise.reject(new HttpError(402, 'Pay')))).to.include({
      status: 402,
      text: '402: Pay',
    });
  });
});

onEveryEngine('An app with models', (engine) => {
  it('keeps hidden fields out of results that gain a key', async () => {
    const app = createApp({ log() {} });
    app.get('/one', (_, response) => response.setResults(new Purse({ pin: 'secret' })).setResults('more', 1));
    app.get('/list', (_, response) => response.setResults([]).setResults('more', 1));
    expect(await ask(app, '/one'))
      .to.include('"more":1')
      .and.not.include('secret');
    expect(await ask(app, '/list')).to.equal('500');
  });

  it("runs the handler again when its middleware's transaction is retried", async () => {
    let attempts = 0;
    const conflict = new TransactionError('A conflict.', { retryable: true });
    const app = createApp();
    app.use((request, response, next) =>
      transaction(() => next().then(() => (attempts < 2 ? Promise.reject(conflict) : undefined)), {
        retries: 1,
      }),
    );
    app.get('/', async (_, response) => {
      const { name } = await Purse.create({ name: `attempt${++attempts}` });
      response.setCookie(name, '1').setContent(name);
    });
    const response = await app.request('/');
    expect([
      await response.text(),
      response.headers.getSetCookie().length,
      await Purse.countBy({ name: 'attempt2' }),
    ]).to.eql(['attempt2', 1, 1]);
  });

  beforeEach(() => fresh());

  it('answers models as JSON without hidden fields, from a scope for each request', async () => {
    await Purse.create({ name: 'a', pin: 'secret' });
    app.get('/', async () => ({
      same: (await Purse.find(1)) === (await Purse.find(1)),
      all: await Purse.findAll(),
    }));
    let text;
    expect(await countQueries(async () => (text = (await ask(app, '/')) + (await ask(app, '/'))))).to.equal(
      4,
    );
    expect(text).to.include('"same":true').and.include('"name":"a"').and.not.include('secret');
  });

  it("gives each of Storm's errors its status", async () => {
    const stale = await Purse.create({ name: 'a' });
    await Purse.updateBy({ id: 1 }, { balance: 1 });
    const cases = [
      [() => Folder.findOrThrow(9), 404],
      [() => Purse.create({ balance: -1 }), 422, 'balance'],
      [() => Purse.schemas.create.parse({ balance: 'x' }), 422, 'balance'],
      [() => Purse.create({ name: 'a' }), 409, 'name'],
      [() => stale.setBalance(2).save(), 409],
      [() => Purse.find('x'), 400],
      ...(engine.sql ? [[() => engine.database.query('select * from secret_table'), 400]] : []),
    ];
    for (const [handler, expected, field] of cases) {
      fresh();
      const { status, text } = await answer(handler);
      expect([status, Object.keys(JSON.parse(text).validation ?? {})[0], text.includes('secret')]).to.eql([
        expected,
        field,
        false,
      ]);
    }
  });
});

describe('An app', () => {
  beforeEach(() => fresh());

  it('mounts in Hono', async () => {
    app.get('/users/:id', (request) => request.params.id);
    expect(await ask(new Hono().mount('/v1', app.fetch), '/v1/users/7')).to.equal('200 7');
  });

  it('listens on loopback, and finishes the requests under way before it closes', async () => {
    const [entered, done] = [gate(), gate()];
    app.post('/echo', (request) => request.body);
    app.get('/slow', () => (entered.open(), done.opened.then(() => new Response('finished'))));
    const server = await app.listen({ port: 0 });
    expect(server.url).to.match(/^http:\/\/127\.0\.0\.1:\d+$/);
    expect(await (await fetch(`${server.url}/echo`, json({ a: 1 }))).json()).to.eql({ a: 1 });
    expect((await fetch(`${server.url}/echo`, json({ a: 'a'.repeat(1_100_000) }))).status).to.equal(413);
    await failure(app.listen({ port: server.port }), Error, 'EADDRINUSE');
    const slow = fetch(`${server.url}/slow`);
    await entered.opened;
    const closing = server.close();
    done.open();
    expect(await (await slow).text()).to.equal('finished');
    await closing;
    await failure(fetch(server.url), TypeError);
  });
});
