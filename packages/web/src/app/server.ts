import { once } from 'node:events';
import type { Server as HttpServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createAdaptorServer } from '@hono/node-server';

/** What `listen` takes. */
export interface ListenOptions {
  /** The default is 3000, and 0 takes any free one. */
  readonly port?: number | undefined;
  /** The default is loopback. `'0.0.0.0'` opens it to the network. */
  readonly host?: string | undefined;
}

/** An app that is listening. */
export interface Server {
  readonly url: string;
  readonly port: number;
  /** Takes no more requests, and waits for those under way: 10 seconds at most, unless `graceMs` says otherwise. */
  close(options?: { readonly graceMs?: number | undefined }): Promise<void>;
}

export async function listen(
  fetch: (request: Request) => Promise<Response>,
  { port = 3000, host = '127.0.0.1' }: ListenOptions,
): Promise<Server> {
  const server = createAdaptorServer({ fetch }) as HttpServer;
  await once(server.listen(port, host), 'listening');
  const bound = (server.address() as AddressInfo).port;
  let closing: Promise<void> | undefined;
  const close = async (graceMs: number): Promise<void> => {
    // A kept-alive connection falls idle only when its last answer has gone.
    const [sweep, deadline] = [
      setInterval(() => server.closeIdleConnections(), 20),
      setTimeout(() => server.closeAllConnections(), graceMs),
    ];
    await once(server.close(), 'close');
    clearInterval(sweep);
    clearTimeout(deadline);
  };
  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${bound}`,
    port: bound,
    close: ({ graceMs = 10_000 } = {}) => (closing ??= close(graceMs)),
  };
}
