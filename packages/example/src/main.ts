import { fileURLToPath } from 'node:url';
import { connect } from 'storm-orm';
import { migrate } from 'storm-orm/migrate';
import { seed } from './seed.js';
import { createSite } from './site.js';

const url = process.env['EXAMPLE_URL'] ?? 'sqlite:example.db';
await migrate({ url, folder: fileURLToPath(new URL('../../../schema/migrations', import.meta.url)) });
const database = await connect(url);
await seed();

const server = await createSite().listen({ port: Number(process.env['PORT'] ?? 3000) });
console.log(`The newsletter site is at ${server.url}`);
for (const signal of ['SIGINT', 'SIGTERM'])
  process.once(signal, () => void server.close().then(() => database.close()));
