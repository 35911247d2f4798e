import { connect, scope } from 'storm-orm';
import { Folder } from '../../generated/index.js';

const [url, work, count] = process.argv.slice(2);
const database = await connect(url);
let total = 0;
if (work === 'stream') {
  await scope(async () => {
    for await (const folder of Folder.stream()) total += folder.size;
  });
} else {
  let next = 0;
  const find = async () => {
    while (next < Number(count)) {
      const id = ++next;
      const { size } = await scope(() => Folder.findOrThrow(id));
      total += size;
    }
  };
  await Promise.all(Array.from({ length: 10 }, find));
}
console.log(total);
await database.close();
