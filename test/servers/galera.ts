import { existsSync } from 'node:fs';
import { expect } from 'chai';
import { mariadb } from './mysql.js';
import { binary, eventually, freePort } from './process.js';

const PROVIDER = '/usr/lib/galera/libgalera_smm.so';
const NODES = 3;

export const galera = {
  installed: mariadb.installed && existsSync(PROVIDER) && binary('rsync') !== undefined,

  /** Three MariaDB nodes on loopback. `url` names them all. */
  async start() {
    const ports = [];
    for (let n = 0; n < NODES; n++)
      ports.push({ group: await freePort(), catchUp: await freePort(), copy: await freePort() });
    const nodes = [];
    const remove = () => Promise.all(nodes.map((node) => node.remove()));
    try {
      for (const { group, catchUp, copy } of ports) {
        const peers = nodes.length === 0 ? '' : ports.map((each) => `127.0.0.1:${each.group}`).join(',');
        const options = [
          `gmcast.listen_addr=tcp://127.0.0.1:${group}`,
          `ist.recv_addr=127.0.0.1:${catchUp}`,
          'gcache.size=32M',
        ];
        const flags = [
          ...['--wsrep-on=ON', `--wsrep-provider=${PROVIDER}`, `--wsrep-cluster-address=gcomm://${peers}`],
          ...[`--wsrep-node-address=127.0.0.1:${group}`, `--wsrep-sst-receive-address=127.0.0.1:${copy}`],
          ...[
            `--wsrep-provider-options=${options.join(';')}`,
            '--binlog-format=ROW',
            '--innodb-autoinc-lock-mode=2',
          ],
        ];
        nodes.push(await mariadb.start({ flags, ready: 'select count(*) from mysql.user' }));
      }
      for (const node of nodes)
        await eventually(async () =>
          expect((await node.sql("show status like 'wsrep_local_state_comment'"))[0].Value).to.equal(
            'Synced',
          ),
        );
    } catch (error) {
      await remove();
      throw error;
    }
    return {
      nodes,
      remove,
      url: `mysql://root@${nodes.map(({ port }) => `127.0.0.1:${port}`).join(',')}/test`,
    };
  },
};
