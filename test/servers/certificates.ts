import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { binary } from './process.js';

export const hasOpenssl = binary('openssl') !== undefined;

/** An authority, a stranger, and what each has signed. Each is `{ cert, key }` as text, with `certFile` and `keyFile`. */
export function makeCertificates() {
  const folder = mkdtempSync(join(tmpdir(), 'storm-certificates-'));
  const openssl = (...args) => execFileSync(binary('openssl'), args, { cwd: folder, stdio: 'pipe' });
  const NEW_KEY = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes'];
  const read = (name) => {
    const [certFile, keyFile] = ['crt', 'key'].map((ending) => join(folder, `${name}.${ending}`));
    return {
      name,
      certFile,
      keyFile,
      cert: readFileSync(certFile, 'utf8'),
      key: readFileSync(keyFile, 'utf8'),
    };
  };
  const authorityNamed = (name) => {
    openssl(
      'req',
      '-x509',
      ...NEW_KEY,
      '-subj',
      `/CN=${name}`,
      '-days',
      '2',
      '-keyout',
      `${name}.key`,
      '-out',
      `${name}.crt`,
    );
    return read(name);
  };
  const signed = (name, by, hosts) => {
    writeFileSync(join(folder, 'names'), `subjectAltName=${hosts}`);
    openssl('req', ...NEW_KEY, '-subj', `/CN=${name}`, '-keyout', `${name}.key`, '-out', 'request');
    openssl(
      ...['x509', '-req', '-in', 'request', '-CA', by.certFile, '-CAkey', by.keyFile, '-CAcreateserial'],
      ...['-days', '2', '-extfile', 'names', '-out', `${name}.crt`],
    );
    return read(name);
  };
  const [authority, stranger] = [authorityNamed('authority'), authorityNamed('stranger')];
  return {
    authority,
    stranger,
    right: signed('right', authority, 'IP:127.0.0.1,DNS:localhost'),
    wrongHost: signed('wrong', authority, 'DNS:elsewhere.example'),
    localhostOnly: signed('named', authority, 'DNS:localhost'),
    unknownAuthority: signed('unknown', stranger, 'IP:127.0.0.1,DNS:localhost'),
    client: signed('carded', authority, 'DNS:client.example'),
    remove: () => rmSync(folder, { recursive: true }),
  };
}
