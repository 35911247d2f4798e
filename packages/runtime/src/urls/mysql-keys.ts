import type { ServerAddress } from './address.js';
import { each, harmless, type KeyReaders } from './read-keys.js';
import { changesValues, passOn, SERVER_KEYS } from './server-keys.js';

/** mysql2's options that change no value of a model. */
const DRIVER_OPTIONS = [
  'bigNumberStrings',
  'compress',
  'connectAttributes',
  'debug',
  'disableEval',
  'enableCleartextPlugin',
  'enableKeepAlive',
  'insecureAuth',
  'keepAliveInitialDelay',
  'maxAllowedPacket',
  'multipleStatements',
  'namedPlaceholders',
  'password1',
  'password2',
  'password3',
  'pipelining',
  'serverPublicKey',
  'stringifyObjects',
  'trace',
];

export const MYSQL_KEYS: KeyReaders<ServerAddress> = {
  ...SERVER_KEYS,
  ...Object.fromEntries(DRIVER_OPTIONS.map((name) => [name, passOn(name, (value) => value.json())])),
  user: (value, address) => void (address.user ??= value.text),
  password: (value, address) => void (address.password ??= value.text),
  ...each<ServerAddress>('socket socketPath unix_socket', (value, address) => {
    address.hosts = [{ name: value.path(), port: undefined }];
  }),
  ...each(
    'allowPublicKeyRetrieval get-server-public-key',
    passOn('allowPublicKeyRetrieval', (value) => value.flag()),
  ),
  ...each(
    'server-public-key-path serverRSAPublicKeyFile',
    passOn('serverPublicKey', (value) => value.file()),
  ),
  resetOnRelease: (value, address) => void (address.resetOnRelease = value.flag()),
  flags(value, { driverOptions }) {
    if (/-FOUND_ROWS/i.test(value.text))
      value.refuse(
        'would make an update that changes nothing look as if its row were gone. Remove -FOUND_ROWS.',
      );
    driverOptions['flags'] = value.json();
  },
  decimalNumbers: changesValues(true, 'would round decimals, which Storm reads as exact text'),
  typeCast: changesValues(false, 'would have every value read as bytes'),
  nestTables: changesValues(true, 'would change the shape of rows'),
  rowsAsArray: changesValues(true, 'would change the shape of rows'),
  // mysql2 asks the server how to escape, once it is connected.
  ...each('noBackslashEscapes supportBigNumbers waitForConnections useUnicode', harmless),
  ...each<ServerAddress>('timezone serverTimezone', ({ text }) => /^(?:Z|UTC|[ +]00:00)$/i.test(text)),
};
