import type { Dialect } from '../dialects/dialect.js';
import type { TlsRequest } from './tls.js';

/** The options of `connect` that a URL can give too. */
export interface KeyOptions {
  max?: number;
  acquireTimeoutMs?: number;
  statementTimeoutMs?: number;
  /** How long to wait for a statement's answer before its connection is taken for lost. */
  answerTimeoutMs?: number;
  prepare?: boolean;
}

/** A name that starts with a slash is a Unix socket. What is undefined is left to the driver's default. */
export interface Host {
  readonly name: string | undefined;
  readonly port: number | undefined;
}

/** Which host of a list will do. */
export type HostRole = 'any' | 'writable' | 'read-only' | 'prefer read-only' | 'prefer writable';

export interface ServerAddress {
  readonly kind: 'server';
  readonly dialect: Dialect;
  readonly url: string;
  /** It has no password, and is all that messages may show. */
  readonly label: string;
  hosts: readonly Host[];
  role?: HostRole;
  user?: string | undefined;
  password?: string | undefined;
  database?: string | undefined;
  /** PostgreSQL's search path. Tables are created in the first. */
  schemas?: readonly string[];
  connectTimeoutMs?: number;
  /** PostgreSQL's settings that have keys of their own. */
  settings?: readonly (readonly [name: string, value: string])[];
  /** Whether what hand-written SQL has set must be gone before the connection is lent again. */
  resetOnRelease?: boolean;
  readonly tls: TlsRequest;
  readonly options: KeyOptions;
  /** What goes to the driver as it is. */
  readonly driverOptions: Record<string, unknown>;
}

export interface FileAddress {
  readonly kind: 'file';
  readonly dialect: Dialect;
  readonly label: string;
  path: string;
  /** SQLite's own names: read, read and write, or create too. */
  mode: 'ro' | 'rw' | 'rwc';
  readonly options: KeyOptions;
}

export interface VolatileAddress {
  readonly kind: 'volatile';
  readonly dialect: Dialect;
}

/** What a URL says. */
export type Address = ServerAddress | FileAddress | VolatileAddress;

export function isSocket({ name }: Host): boolean {
  return name?.startsWith('/') ?? false;
}
