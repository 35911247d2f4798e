import { expect } from 'chai';
import { createApp, Router, withVariables } from 'storm-web';
import { ask, form } from './asking.js';

describe('Route patterns', () => {
  for (const [pattern, path, params, variables] of [
    ['/', '/', {}, []],
    ['/about/', '//about', {}, []],
    ['posts/:id', '/posts/7/', { id: '7' }, ['7']],
    [
      '/shops/:shop/items/{item}',
      '/shops/caf%C3%A9/items/a%2Fb%2525',
      { shop: 'café', item: 'a/b%25' },
      ['café', 'a/b%25'],
    ],
    ['/café', '/caf%c3%a9', {}, []],
    ['/user/{id:\\d+}', '/user/42', { id: '42' }, ['42']],
    ['/user/{id:\\d+}', '/user/4x'],
    ['/user/{name}', '/user/a/b'],
    ['/user/{name:.+}', '/user/a/b', { name: 'a/b' }, ['a/b']],
    ['/{lang:en|de}/x', '/de/x', { lang: 'de' }, ['de']],
    ['/{lang:en|de}/x', '/en'],
    ['/{year:\\d{4}}-{slug:[a-z]+}.json', '/2020-ab.json', { year: '2020', slug: 'ab' }, ['2020', 'ab']],
    ['/a.b', '/axb'],
    ['/user[/{id:\\d+}[/{name}]]', '/user', {}, []],
    ['/user[/{id:\\d+}[/{name}]]', '/user/1', { id: '1' }, ['1']],
    ['/user[/{id:\\d+}[/{name}]]', '/user/1/ada', { id: '1', name: 'ada' }, ['1', 'ada']],
    ['/foo[bar]', '/foobar', {}, []],
    ['/[{name}]', '/', {}, []],
    ['/news[/{params:.*}]', '/news/2016/03', { params: '2016/03' }, ['2016/03']],
    ['/some/*/stuff', '/some/good/stuff', {}, ['good']],
    ['/some/*/stuff', '/some/stuff'],
    ['/some/**/stuff', '/some/even/better/stuff', {}, ['even/better']],
    ['/some/**/stuff', '/some/stuff'],
    ['/admin/**', '/admin', {}, []],
    ['/admin/**', '/administrator'],
    ['**', '/', {}, []],
    ['*', '/a/b', {}, ['a/b']],
    [/^\/posts\/(\d+)\/(?<slug>.+)$/g, '/posts/1/a%20b', { slug: 'a b' }, ['1', 'a b']],
    [/^\/blog(?:\/(\d+))?$/, '/blog', {}, []],
  ]) {
    it(`${pattern} ${params ? 'matches' : 'does not match'} ${path}`, async () => {
      const app = createApp();
      app.get(pattern, (request) => [request.params, request.getVariables()]);
      for (let n = 0; n < 2; n++)
        expect(await ask(app, path)).to.equal(params ? `200 ${JSON.stringify([params, variables])}` : '404');
    });
  }

  for (const pattern of [
    '/admin/.*',
    '/hello/(\\w+)',
    '/hello/\\w+',
    '^/a$',
    '/a|/b',
    '/a/[a-z]',
    '/a?b=1',
    '/a[/b]/c',
    '/a[/b',
    '/a]',
    '/{a',
    '/{}',
    '/{a:(x|y)}',
    '/{a:[}',
    '/{a:^x}',
    '/{a}/:a',
    '/{a}{b}',
    '/**/a/**/b/**',
    '/a%20b',
    5,
  ]) {
    it(`refuses ${pattern} when it is registered`, () => {
      for (const method of ['get', 'use', 'before'])
        expect(() => createApp()[method](pattern, () => 1)).to.throw(/pattern/);
    });
  }
});

describe('Routes', () => {
  let app, logged;
  beforeEach(() => {
    logged = [];
    app = createApp({ log: (error) => logged.push(error.message) });
  });
  const all = (...lines) => Promise.all(lines.map((line) => ask(app, line)));

  it('have a method each, a list of them, or any', async () => {
    const methods = ['get', 'post', 'put', 'patch', 'delete', 'options'];
    for (const method of methods) app[method]('/one', () => method);
    app.route(['get', 'PUT'], '/list', (request) => request.method);
    app.match('GET|POST', '/piped', (request) => request.is('post', 'put'));
    app.all('/all', () => 'all');
    app.any(() => 'rest');
    expect(await all(...methods.map((method) => `${method.toUpperCase()} /one`))).to.eql(
      methods.map((method) => `200 ${method}`),
    );
    expect(await all('PUT /list', 'POST /piped', '/piped', 'PATCH /all', 'DELETE /x/y')).to.eql([
      '200 PUT',
      '200 true',
      '200 false',
      '200 all',
      '200 rest',
    ]);
    expect(() => app.route('GTE', '/', () => 1)).to.throw('no HTTP method');
    expect(() => app.get('/')).to.throw('needs a handler');
  });

  it('run in order until one answers', async () => {
    const ran = [];
    app.get(
      '/{any}',
      () => void ran.push(1),
      async (request, response) => response.setHeader('x-seen', String(ran.push(2))),
    );
    app.get(
      '/a',
      () => null,
      (request, response) => void response.setContent('third'),
      () => ran.push('late'),
    );
    app.get('/a', () => ran.push('later'));
    expect([await ask(app, '/a'), [...ran], await ask(app, '/b')]).to.eql(['200 third', [1, 2], '404']);
  });

  it('answer 405 with Allow, and HEAD as GET does', async () => {
    app.get('/a', (request, response) => response.setHeader('x-from', 'get').setContent('body'));
    app.put('/a', () => 1);
    const [refused, head] = [
      await app.request('/a', { method: 'POST' }),
      await app.request('/a', { method: 'HEAD' }),
    ];
    expect([refused.status, refused.headers.get('allow')]).to.eql([405, 'GET, HEAD, PUT']);
    expect([head.status, head.headers.get('x-from'), await head.text()]).to.eql([200, 'get', '']);
    app.head('/a', (request, response) => response.setStatus(204));
    expect(await ask(app, 'HEAD /a')).to.equal('204');
  });

  it('pass through middleware of the app, their groups and their own, in and out', async () => {
    const ran = [];
    const note = (name) => async (request, response, next) => {
      ran.push(name);
      await next();
      ran.push(`/${name}`);
    };
    app.group('/shops/{shop}', (shop) => {
      shop
        .group('items', (items) => items.get('/:id', (request) => request.params).use(note('route')))
        .use(note('inner'));
      shop.get('/', () => 'shop');
      shop.get(/^\/(\d+)$/, (request) => request.getVariables());
      shop.use(note('outer'));
    });
    app.use(note('app')).use('/other/**', note('never'));
    expect(await ask(app, '/shops/a/items/1')).to.equal('200 {"shop":"a","id":"1"}');
    expect(ran.join(' ')).to.equal('app outer inner route /route /inner /outer /app');
    expect(await all('/shops/a', '/shops/a/12')).to.eql(['200 shop', '200 ["a","12"]']);
  });

  it('let middleware answer, catch an error, and never drop a request in silence', async () => {
    const boom = () => Promise.reject(new Error('boom'));
    app.get('/closed', () => 'in').use(() => 'out');
    app.get('/caught', boom).use((request, response, next) => next().catch(() => 'caught'));
    app.get('/unawaited', boom).use((request, response, next) => void next());
    app.get('/silent', () => 'in').use(() => {});
    expect(await all('/closed', '/caught', '/unawaited', '/silent')).to.eql([
      '200 out',
      '200 caught',
      '500',
      '500',
    ]);
    expect(logged.join()).to.include('boom').and.include('called next()');
  });

  it('are guarded by before, however the path is spelt and wherever the guard was added', async () => {
    app.all('/admin[/{page:.+}]', () => 'secret');
    app.before('GET|POST', '/admin/**', (request) => request.cookies.token === 'yes');
    const paths = [
      '/admin',
      '/admin/',
      '//admin//x',
      '/%61dmin/x',
      '/x/../admin/x',
      '/x/%2e%2e/admin',
      'HEAD /admin',
    ];
    expect(await all(...paths)).to.eql(paths.map(() => '403'));
    expect([
      await ask(app, '/admin', { headers: { cookie: 'token=yes' } }),
      await ask(app, 'PUT /admin'),
    ]).to.eql(['200 secret', '200 secret']);
  });

  it('stop at a guard that redirects, or sets only an error or a status', async () => {
    app.before('/a', (request, response) => response.redirect('/login'));
    app.before('/b', (request, response) => response.setStatus(401));
    app.before('/c', (request, response) => response.setError(true));
    app.before(/^\/d\/.*$/, () => false);
    app.all(() => 'secret');
    expect(await all('/a', '/b', '/c', '/d/x', '/d/x%0Ay')).to.eql(['303', '401', '400', '403', '400']);
  });

  it("stop at an event's answer, at null, at false from middleware, and at an escaped slash", async () => {
    app.on('auth', (request) =>
      request.path === '/a' ? new Response('no', { status: 401 }) : request.setStage('user', 1),
    );
    app
      .before('auth')
      .before('/b', () => null)
      .use('/c', () => false)
      .before('/files/private/**', () => false);
    app.all(() => 'open');
    expect(
      await all('/a', '/b', '/c', '/files/private%2Fa', '/files/x%2F..%2Fprivate', '/files/a%2Fb'),
    ).to.eql(['401', '403', '403', '403', '400', '200 open']);
    expect(() => app.before(/^\/admin\/$/, () => false)).to.throw('trailing slash');
  });

  it('give their paths by name', () => {
    app.group('/é', (group) => group.get('/{id:\\d+}[/{name}]', () => 1).setName('user'));
    app.get('/files/{path:.+}', () => 1).setName('file');
    expect([
      app.pathFor('user', { id: 1 }),
      app.pathFor('user', { id: 1, name: 'a/b?' }, { q: 'x y', no: undefined }),
      app.pathFor('file', { path: 'a b/c' }),
    ]).to.eql(['/%C3%A9/1', '/%C3%A9/1/a%2Fb%3F?q=x+y', '/files/a%20b/c']);
    for (const args of [
      ['user'],
      ['user', { id: 'x' }],
      ['user', { id: 1, name: '..' }],
      ['file', { path: '/a' }],
      ['nobody'],
    ])
      expect(() => app.pathFor(...args)).to.throw(RangeError);
    expect(() => app.get('/', () => 1).setName('user')).to.throw('Another route');
  });

  it("are inherited and overridden by named routers, which keep their parents' guards", async () => {
    for (const path of ['/a', '/b', '/c', '/closed']) app.get(path, () => 'web');
    app.before('/closed', () => false);
    const mobile = app.router('mobile', { when: (request) => request.host.startsWith('m.') });
    for (const path of ['/a', '/b', '/closed']) mobile.get(path, () => 'mobile');
    app
      .router('watch', { parent: 'mobile', when: (request) => request.host === 'm.watch' })
      .get('/a', () => 'watch');
    const from = (host) => all(...['a', 'b', 'c', 'closed'].map((path) => `GET http://${host}/${path}`));
    expect(await from('m.watch')).to.eql(['200 watch', '200 mobile', '200 web', '403']);
    expect(await from('www')).to.eql(['200 web', '200 web', '200 web', '403']);
    expect(() => app.router('x', { parent: 'y' })).to.throw('no router y');
  });

  it('take _method only when asked to, only from a POST, and past no guard', async () => {
    const overriding = createApp({ methodOverride: true });
    for (const each of [app, overriding])
      each.before('POST', '/closed', () => false).all((request) => request.method);
    expect(await ask(app, '/', form({ _method: 'delete' }))).to.equal('200 POST');
    app = overriding;
    expect([
      await ask(app, '/', form({ _method: 'delete' })),
      ...(await all('/?_method=PUT', 'POST /?_method=GET', 'POST /closed?_method=PUT')),
    ]).to.eql(['200 DELETE', '200 GET', '400', '403']);
  });

  it('call events and controllers', async () => {
    class Users {
      static routes = { 'GET|POST /users/{id}': 'show' };
      calls = 0;
      index = undefined;
      show(request) {
        return [request.params.id, ++this.calls];
      }
    }
    app.controller('Users', Users).controller('Help', { index: () => 'help' });
    app.on('Load', (request) => void request.setStage('n', 5)).on('Deny', () => false);
    app.on('Show', (request, response) => response.setResults('n', request.getStage('n')));
    app.get('/event', 'Load', 'Show');
    app.get('/denied', 'Deny', () => 'in');
    app.get('/misspelt', 'Dney', () => 'in');
    app.get('/u/:id', 'Users@show');
    app.get('/help', 'Help');
    expect(await all('/event?n=1', '/denied', '/misspelt', '/u/1', 'POST /users/2', '/help')).to.eql([
      '200 {"error":false,"results":{"n":5}}',
      '403',
      '500',
      '200 ["1",1]',
      '200 ["2",1]',
      '200 help',
    ]);
    expect(app.pathFor('Users@show', { id: 3 })).to.equal('/users/3');
    for (const handler of ['Nobody@show', 'Users@hide', 'Users@constructor', 'Users'])
      expect(() => app.get('/', handler)).to.throw(RangeError);
  });

  it('get what the strategy passes, with the app as this', async () => {
    for (const [strategy, expected] of [
      [undefined, '[]'],
      [withVariables, '["1","2"]'],
      [(handler, request) => handler(0, 0, request.params), '[{"a":"1"}]'],
    ]) {
      app = createApp({ strategy });
      app.get('/:a/*', function (request, response, ...rest) {
        return this === app && rest;
      });
      expect(await ask(app, '/1/2')).to.equal(`200 ${expected}`);
    }
  });

  it('are kept when the router is replaced', async () => {
    class Caseless extends Router {
      match(path) {
        return super.match(path.toLowerCase());
      }
    }
    app.get('/old', () => 'old');
    app.setRouter(new Caseless()).get('/new', () => 'new');
    expect([await all('/OLD', '/New'), app.getRouter() instanceof Caseless]).to.eql([
      ['200 old', '200 new'],
      true,
    ]);
  });
});
