// Lets `npm start` and `npm test` work on a fresh clone, and after the lockfile has changed.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

const installedAt = changedAt('node_modules/.package-lock.json');
if (installedAt < changedAt('package-lock.json')) {
  const { status } = spawnSync(`npm ${installedAt === 0 ? 'ci' : 'install'} --include=dev`, {
    stdio: 'inherit',
    shell: true,
  });
  process.exit(status ?? 1);
}
