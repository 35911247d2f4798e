import { fork } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { medianBeside } from './data.js';
import { numbered } from './models.js';
import { shown, table } from './report.js';

// 200 routes, each with a param, served on loopback to 20 kept-alive connections that each wait for their answer.

const [ROUTES, CONNECTIONS] = [200, 20];

async function startServer(name) {
  if (name === 'storm-web') {
    const app = (await import('storm-web')).createApp();
    for (let n = 0; n < ROUTES; n++)
      app.get(`/api/things${n}/:id`, (request) => ({ n, id: request.params.id }));
    return (await app.listen({ port: 0 })).port;
  }
  const [{ Hono }, { serve }] = [await import('hono'), await import('@hono/node-server')];
  const app = new Hono();
  for (let n = 0; n < ROUTES; n++)
    app.get(`/api/things${n}/:id`, (c) => c.json({ n, id: c.req.param('id') }));
  return new Promise((resolve) =>
    serve({ fetch: app.fetch, port: 0, hostname: '127.0.0.1' }, ({ port }) => resolve(port)),
  );
}

async function perSecond(port, ms) {
  let sent = 0;
  const start = performance.now();
  const client = (resolve, reject) => {
    const socket = connect(port, '127.0.0.1').setEncoding('latin1').on('error', reject);
    let [expected, answer] = ['', ''];
    const ask = () => {
      const n = sent++ % ROUTES;
      [expected, answer] = [`{"n":${n},"id":"${sent}"}`, ''];
      socket.write(`GET /api/things${n}/${sent} HTTP/1.1\r\nhost: localhost\r\n\r\n`);
    };
    socket.on('data', (text) => {
      if (!(answer += text).includes('}')) return;
      if (!answer.includes(expected)) reject(new Error(`A wrong answer: ${answer}`));
      else if (performance.now() - start < ms) ask();
      else resolve(socket.end());
    });
    ask();
  };
  await Promise.all(numbered(CONNECTIONS, () => new Promise(client)));
  return (sent * 1000) / (performance.now() - start);
}

if (process.send) {
  process.on('disconnect', () => process.exit());
  process.send(await startServer(process.argv[2]));
} else {
  const servers = [];
  for (const name of ['Hono', 'storm-web']) {
    const child = fork(new URL(import.meta.url), [name], { execArgv: [] });
    servers.push({ name, child, port: (await once(child, 'message'))[0], rounds: [] });
  }
  for (let round = 0; round < 16; round++)
    for (const { port, rounds } of servers) rounds.push(await perSecond(port, round === 0 ? 4000 : 500));
  for (const { child } of servers) child.disconnect();
  const rates = servers.map(({ rounds }) => medianBeside(rounds.slice(1), servers[0].rounds.slice(1)));
  console.log(
    `\n### ${ROUTES} routes\n\n${table(
      ['Server', 'Requests a second', "Of Hono's"],
      servers.map(({ name }, n) => [name, shown(rates[n]), (rates[n] / rates[0]).toFixed(2)]),
    )}`,
  );
}
