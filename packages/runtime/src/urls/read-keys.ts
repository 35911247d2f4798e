import { ConnectionError } from '../errors/errors.js';
import { nearest, quote } from '../errors/wording.js';
import { folded, KeyValue } from './key-value.js';

/** Writes what one key means into an address. It returns false if the key has no effect with this value. */
export type KeyReader<A> = (value: KeyValue, address: A) => unknown;

export type KeyReaders<A> = Readonly<Record<string, KeyReader<A>>>;

/** For a key that asks for what Storm does anyway, or that only tunes another tool. */
export const harmless = (): void => {};

/** For a key that only tunes, whose value is ignored if it makes no sense. */
export function tuning<A>(reader: KeyReader<A>): KeyReader<A> {
  return (value, address) => {
    try {
      return reader(value, address);
    } catch (error) {
      if (error instanceof ConnectionError) return false;
      throw error;
    }
  };
}

/** One reader under several names. */
export function each<A>(keys: string, reader: KeyReader<A>): KeyReaders<A> {
  return Object.fromEntries(keys.split(' ').map((key) => [key, reader]));
}

const ABOUT_TLS = /ssl|tls|cert|encrypt|secure|truststore|keystore|^verify/;
const TLS_NAME = /ssl|tls|channel_binding/i;

const warned = new Set<string>();

/** Reads a URL's query. A key with no reader gets a warning, unless it may have been meant to turn on TLS. */
export function readKeys<A extends { readonly kind: string; readonly label: string }>(
  query: string,
  readers: KeyReaders<A>,
  address: A,
): void {
  const names = new Map(Object.keys(readers).map((name) => [folded(name), name]));
  for (const part of query.split('&')) {
    for (const [key, text] of new URLSearchParams(part)) {
      const value = new KeyValue(key, text);
      const reader = readers[names.get(folded(key)) ?? ''];
      const similar = reader ? undefined : names.get(nearest(folded(key), names.keys()) ?? '');
      const aboutTls =
        address.kind === 'server' && (ABOUT_TLS.test(folded(key)) || TLS_NAME.test(similar ?? ''));
      const hint = similar === undefined ? '' : ` Did you mean ${quote(similar)}?`;
      if (!part.includes('=')) {
        if (aboutTls && reader) value.refuse(`has no value. Write it as ${key}=…`);
        // It is not named, since it may be the rest of a password that has an & in it.
        if (aboutTls) new KeyValue('…', '').refuse(`has no value, and seems to be about TLS.${hint}`);
        warn(address.label, 'a key that has no value', ' Percent-encode any & in a password.');
      } else if (!reader && aboutTls) {
        value.refuse(
          `seems to be about TLS, and Storm does not know it, so nothing was sent.${hint || ' Use sslmode, or the ssl option of connect().'}`,
        );
      } else if (!reader || (text !== '' && reader(value, address) === false)) {
        warn(address.label, `the key ${quote(key)}`, reader ? ' It has no effect with that value.' : hint);
      }
    }
  }
}

function warn(label: string, what: string, hint: string): void {
  const message = `Storm ignores ${what} in the URL of ${label}.${hint}`;
  if (warned.has(message)) return;
  warned.add(message);
  process.emitWarning(message, { type: 'StormWarning', code: 'STORM_URL_KEY' });
}
