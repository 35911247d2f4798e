import { migrate } from 'storm-orm/migrate';

const [url, folder] = process.argv.slice(2);
await migrate({ url, folder });
