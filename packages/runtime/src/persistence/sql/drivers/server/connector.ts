import { Socket } from 'node:net';
import { ConnectionError, messageOf } from '../../../../errors/errors.js';
import { kindOf } from '../../../../errors/wording.js';
import { withDeadline } from '../../../../language/deadline.js';
import type { Host, HostRole, ServerAddress } from '../../../../urls/address.js';
import { tlsOf, type Tls } from '../../../../urls/tls.js';
import type { DriverOptions } from '../../driver.js';
import { cannotConnect, reasonFor } from '../connect-errors.js';
import type { ServerConnection } from './server-connection.js';

/** How long one host of a list may take, when the URL does not say. */
const HOST_TIMEOUT_MS = 5000;

/** One try at one host. */
export interface Attempt {
  readonly host: Host;
  readonly password: string | undefined;
  readonly tls: Tls;
  /** A socket that is not connected yet. It is destroyed when the attempt fails or takes too long. */
  readonly newSocket: () => Socket;
}

export type OpenHost = (attempt: Attempt) => Promise<ServerConnection>;

const FIRST_CHOICE: Readonly<Record<HostRole, boolean | undefined>> = {
  any: undefined,
  writable: true,
  'prefer writable': true,
  'read-only': false,
  'prefer read-only': false,
};

/** Opens each new connection: it gets the password, and finds the first host that will do. */
export class Connector {
  readonly #address: ServerAddress;
  readonly #options: DriverOptions;
  readonly #openHost: OpenHost;
  readonly #tls: Tls;
  readonly #role: HostRole;
  /** The search starts at the last host that would do, so that an old primary which comes back does not split the pool. */
  #current = 0;

  constructor(address: ServerAddress, options: DriverOptions, openHost: OpenHost) {
    this.#address = address;
    this.#options = options;
    this.#openHost = openHost;
    this.#tls = tlsOf(address.tls, options.ssl);
    this.#role = address.role ?? (address.hosts.length > 1 && !options.replica ? 'writable' : 'any');
  }

  readonly open = async (): Promise<ServerConnection> => {
    const { hosts, label } = this.#address;
    const password = await this.#password();
    const failures: { readonly host: Host; readonly error: unknown }[] = [];
    const wanted = FIRST_CHOICE[this.#role];
    let secondBest: ServerConnection | undefined;
    for (const place of new Set([this.#current, ...hosts.keys()])) {
      const host = hosts[place] as Host;
      try {
        const connection = await this.#try(host, password);
        if (wanted === undefined || connection.writable === wanted) {
          this.#current = place;
          void secondBest?.close(false);
          return connection;
        }
        if (this.#role.startsWith('prefer') && !secondBest) secondBest = connection;
        else void connection.close(false);
        failures.push({ host, error: new Error(wanted ? 'it is read-only' : 'it is not read-only') });
      } catch (error) {
        failures.push({ host, error });
      }
    }
    if (secondBest) return secondBest;
    const cause = failures[0]?.error;
    if (hosts.length === 1) throw cannotConnect(label, cause);
    const reasons = failures.map(({ host, error }) => `\n  ${nameOf(host)}: ${reasonFor(error)}`);
    throw new ConnectionError(
      `Cannot connect to ${label}, since none of its hosts will do.${reasons.join('')}`,
      { cause },
    );
  };

  async #password(): Promise<string | undefined> {
    const { label, password: inUrl, connectTimeoutMs = Infinity } = this.#address;
    const { password: given, replica, acquireTimeoutMs } = this.#options;
    if (given === undefined || (replica && inUrl !== undefined)) return inUrl;
    if (typeof given === 'string') return given;
    let password: unknown;
    try {
      // Sooner than the wait for a connection ends, so that the caller hears this reason.
      password = await withinTime(Math.min(connectTimeoutMs, Math.ceil(acquireTimeoutMs * 0.9)), async () =>
        given(),
      );
    } catch (cause) {
      throw new ConnectionError(
        `Cannot connect to ${label}: the password function failed. ${messageOf(cause)}`,
        { cause },
      );
    }
    if (typeof password === 'string') return password;
    throw new ConnectionError(
      `Cannot connect to ${label}: the password function must return a string, not ${kindOf(password)}.`,
    );
  }

  async #try(host: Host, password: string | undefined): Promise<ServerConnection> {
    const { hosts, connectTimeoutMs } = this.#address;
    const { acquireTimeoutMs } = this.#options;
    // Without a limit, a host that never answers would keep its place in the pool.
    const usual =
      hosts.length === 1
        ? acquireTimeoutMs + 1000
        : Math.min(HOST_TIMEOUT_MS, acquireTimeoutMs / hosts.length);
    const sockets: Socket[] = [];
    let over = false;
    const newSocket = (): Socket => {
      if (over) throw new Error('The attempt is over.');
      const socket = new Socket().setNoDelay(true).setKeepAlive(true, 10_000);
      sockets.push(socket);
      return socket;
    };
    try {
      return await withinTime(Math.ceil(connectTimeoutMs ?? usual), () =>
        this.#openHost({ host, password, tls: this.#tls, newSocket }),
      );
    } catch (error) {
      over = true;
      for (const socket of sockets) socket.destroy();
      throw error;
    }
  }
}

function nameOf({ name = 'localhost', port }: Host): string {
  return port === undefined ? name : `${name}:${port}`;
}

function withinTime<T>(ms: number, work: () => Promise<T>): Promise<T> {
  return withDeadline(work(), { ms, error: () => new Error(`no answer came in ${ms} ms`) });
}
