import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { expect } from 'chai';
import { chromium } from 'playwright-core';
import { Project } from '../support/project.js';

const executablePath = process.env.STORM_CHROMIUM || '/usr/bin/chromium';

describe('The example site, in Chromium', () => {
  if (!existsSync(executablePath) && !process.env.STORM_REQUIRE_ENGINES)
    return it('skipped, since there is no Chromium; name one in STORM_CHROMIUM');

  it('takes a visitor through its pages and forms, on a migrated SQLite file', async () => {
    const env = { ...process.env, PORT: '0', EXAMPLE_URL: `sqlite:${new Project().path('example.db')}` };
    const server = spawn(process.execPath, ['--import=tsx', 'packages/example/src/main.ts'], {
      env,
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const exited = once(server, 'exit');
    let browser;
    try {
      const [url] = /http\S+/.exec(String(await Promise.race([once(server.stdout, 'data'), exited])));
      browser = await chromium.launch({ executablePath });
      const page = await browser.newPage({ viewport: { width: 820, height: 760 } });
      const press = (name) => page.getByRole('button', { name, exact: true }).click();
      const see = async (text, picture?) => {
        await page.getByText(text).first().waitFor();
        if (picture && process.env.STORM_SCREENSHOTS)
          await page.screenshot({ path: `${process.env.STORM_SCREENSHOTS}/${picture}.png` });
      };

      await page.goto(url);
      await see('Page 1 of 2', 'list');
      await page.getByText('New newsletter').click();
      await press('Create');
      await see('title must not be empty', 'form');
      await page.getByLabel('Title').fill('<script>document.title = "run"</script>');
      await press('Create');
      await see('nobody yet');
      expect(await page.title()).to.include('<script>');

      await page.goto(url);
      await page.getByLabel('Search by title').fill('cloud');
      await press('Search');
      await see('Page 1 of 1');
      await page.getByText('Cloud Atlas').click();
      await page.getByLabel('Name').fill('Ada');
      await page.getByLabel('Email').fill('ada@example.com');
      await press('Subscribe');
      await see('Read by Ada, Reader 1.', 'subscribed');
      await page.getByLabel('Address to unsubscribe').fill('ada@example.com');
      await press('Unsubscribe');
      await see('Read by Reader 1.');
    } finally {
      await browser?.close();
      server.kill();
    }
    expect(await exited).to.eql([0, null]);
  }).timeout(120_000);
});
