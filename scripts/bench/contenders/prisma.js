import { PrismaBetterSqlite3 } from '@prisma/adapter-better-sqlite3';
import { PrismaMariaDb } from '@prisma/adapter-mariadb';
import { PrismaPg } from '@prisma/adapter-pg';
import { POOL } from './drivers.js';

const ADAPTERS = {
  sqlite: (url) => new PrismaBetterSqlite3({ url }),
  postgres: (url) => new PrismaPg({ connectionString: url, max: POOL }),
  mysql: (url) => new PrismaMariaDb(`${url.replace('mysql:', 'mariadb:')}?connectionLimit=${POOL}`),
};

export async function open(dialect, url) {
  const { PrismaClient } = await import(`../.work/prisma-${dialect}/client.ts`);
  const prisma = new PrismaClient({
    adapter: ADAPTERS[dialect](url),
    transactionOptions: { maxWait: 60_000, timeout: 60_000 },
  });
  const orderBy = { id: 'asc' };
  const find = (id) => prisma.book.findUnique({ where: { id } });
  return {
    exec: (text) => prisma.$executeRawUnsafe(text),
    drafts: () => prisma.draft.findMany({ orderBy }),
    find,
    list: (shelf, pages) =>
      prisma.book.findMany({ where: { shelf, pages: { gt: pages } }, orderBy, take: 50 }),
    all: () => prisma.book.findMany({ orderBy }),
    withBooks: (after) =>
      prisma.author.findMany({
        where: { id: { gt: after } },
        orderBy,
        take: 100,
        include: { books: { orderBy } },
      }),
    insertEach: (rows) =>
      prisma.$transaction(async (tx) => {
        for (const data of rows) await tx.draft.create({ data });
      }),
    insertAll: (data) => prisma.draft.createMany({ data }),
    change: async (id, pages) => prisma.book.update({ where: { id: (await find(id)).id }, data: { pages } }),
  };
}
