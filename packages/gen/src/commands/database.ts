import { existsSync } from 'node:fs';
import { Link, open, openToRead, parseUrl } from 'storm-orm/internal/commands';

/** `peek` only reads, and takes a SQLite file that does not exist for an empty database, without making it. */
export async function onDatabase<T>(
  url: string,
  access: 'read' | 'peek' | 'write',
  work: (link: Link) => Promise<T>,
): Promise<T> {
  const address = parseUrl(url);
  const absent = access === 'peek' && address.kind === 'file' && !existsSync(address.path);
  const database = await (access === 'write'
    ? open<never>({ url, pool: { max: 1 } })
    : openToRead(absent ? 'sqlite::memory:' : url));
  try {
    return await Link.using(database, work);
  } finally {
    await database.close();
  }
}
