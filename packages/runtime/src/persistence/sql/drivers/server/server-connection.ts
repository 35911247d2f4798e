import type { Socket } from 'node:net';
import type { Connection, Result, Statement } from '../../driver.js';

/** How long a server gets to answer a goodbye. */
const GOODBYE_MS = 2000;

/** What a connection tells its pool. */
export interface Lender {
  takeBack(connection: ServerConnection, broken: boolean): void;
  forget(connection: ServerConnection): void;
  /** The host has stopped taking writes, so no connection that is open now should be lent again. */
  replaceAll(): void;
}

/** What the connections of both kinds of server have in common: a socket, and a place in a pool. */
export abstract class ServerConnection implements Connection {
  lender: Lender | undefined;
  /** False once it is lost, or must not be lent again. */
  usable = true;
  /** Whether its host takes writes. */
  writable = true;
  readonly #socket: Socket;

  constructor(socket: Socket) {
    this.#socket = socket;
    socket.once('close', () => this.lost());
  }

  abstract run(statement: Statement, parameters: readonly unknown[]): Promise<Result>;
  abstract inTransaction(): boolean;
  protected abstract sayGoodbye(): void;

  release(broken: boolean): void {
    // In a transaction that was left open, the next borrower's writes would never be committed.
    this.lender?.takeBack(this, broken || this.inTransaction());
  }

  /** An idle connection must not keep the process from ending. */
  keepProcessAlive(keep: boolean): void {
    if (keep) this.#socket.ref();
    else this.#socket.unref();
  }

  /** A `broken` one may be in the middle of a statement, so it is cut off. It never rejects. */
  close(broken: boolean): Promise<void> {
    const socket = this.#socket;
    this.usable = false;
    if (socket.destroyed) return Promise.resolve();
    socket.ref();
    const timer = setTimeout(() => socket.destroy(), GOODBYE_MS).unref();
    const closed = new Promise<void>((resolve) => socket.once('close', () => resolve(clearTimeout(timer))));
    this.sayGoodbye();
    if (broken) socket.destroy();
    return closed;
  }

  /** If its host took writes at first, it may have been demoted. If not, the name may lead to another host by now. */
  protected refusedWrite(): void {
    this.usable = false;
    if (this.writable) this.lender?.replaceAll();
  }

  protected lost(): void {
    this.usable = false;
    this.lender?.forget(this);
  }
}
