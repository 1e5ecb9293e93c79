import { get } from 'node:http';
import { pathToFileURL } from 'node:url';
import type { Page } from 'playwright-core';
import { BIN, Project, succeeded } from '../../package/project';
import { describeWithChromium } from '../../servers/chromium';

const HTML = `</script><img src=x onerror="window.ran=1"><!--`;
const IMPORTS = `const { fixedWindows, option, pipeline, text, ticker } = require('millrace');
  const range = (count) => Array.from({ length: count }, (_, n) => n);`;

const project = new Project({
  'shop.js': `${IMPORTS}
    const html = ${JSON.stringify(HTML)};
    const options = { fail: option.boolean().default(false), until: option.string().optional() };
    module.exports = pipeline({ name: 'shop ' + html, options }, (p, { fail, until }) => {
      p.create(range(20))
        .tap(async (n) => {
          while (n === 19 && until && !require('node:fs').existsSync(until)) await new Promise((go) => setTimeout(go, 20));
        })
        .flatMap((n) => range(500).map((i) => n * 500 + i))
        .apply((all) => all.filter((n) => n % 4 > 0).named(html).map((n, { metrics }) => {
          metrics.counter(html).inc();
          if (n % 100 === 1) for (const end = Date.now() + 10; Date.now() < end; );
          return n;
        }).named('price'), { name: 'scope ' + html })
        .keyBy((n) => (n % 2 ? '<b>Ada</b>' : n))
        .countByKey()
        .map(([key, count]) => {
          if (fail && count > 1) throw new Error('<i>no credit</i> for ' + key);
          return key + ' ' + count;
        }).named('bill')
        .write(text(fail ? 'failed.txt' : 'bills.txt'));
    });`,
  'large.js': `${IMPORTS}
    const steps = (count) => (numbers) => range(count).reduce((chain) => chain.map((n) => n + 1), numbers);
    const region = (numbers) => numbers.apply(steps(7), { name: 'clean' }).apply(steps(6), { name: 'convert' });
    module.exports = pipeline((p) => {
      const [first, ...others] = range(4).map((r) => p.create(range(10)).apply(region, { name: 'region ' + r }));
      return { total: first.union(...others).sum().map(String) };
    });`,
  'twice.js': `${IMPORTS}
    const [one, two] = ['one', 'two'].map((name) => pipeline({ name }, (p) => ({ a: p.create([1]) })));
    one.run().then(() => two.run());`,
  'ticks.js': `${IMPORTS}
    module.exports = pipeline((p) => ({ counts: p.read(ticker(20)).window(fixedWindows(200)).count() }));`,
}).link();

async function report(name: string, ...words: string[]) {
  const ended = await project.millrace('run', ...words, '--report', `${name}.html`);
  return { ...ended, url: pathToFileURL(project.path(`${name}.html`)).href };
}

async function live(...words: string[]) {
  const started = project.start(process.execPath, [BIN, 'run', ...words, '--workers', '1', '--ui']);
  return { ...started, url: (await started.printed(/Live page: (\S+)\n/))[1] };
}

describeWithChromium('in Chromium', (browser) => {
  let page: Page;
  let complaints: string[];
  let requests: string[];

  beforeEach(async () => {
    page = await browser().newPage();
    page.setDefaultTimeout(60_000);
    [complaints, requests] = [[], []];
    page.on('pageerror', (error) => complaints.push(String(error)));
    page.on('console', (message) => complaints.push(message.text()));
    page.on('request', (request) => requests.push(request.url()));
  });

  afterEach(async () => {
    const injected = await page.locator('img, b, i').count();
    await page.close();
    expect({ complaints, injected }).toEqual({ complaints: [], injected: 0 });
  });

  const textOf = (selector: string) => page.locator(selector).innerText();
  const cellsOf = (section: string, row: string) =>
    page.locator(`#${section} tbody tr`, { hasText: row }).last().locator('td').allTextContents();

  test('a report has the real counts, points to the slow step, and shows HTML as text', async () => {
    const { url } = succeeded(await report('done', 'shop.js', '--workers', '2')) as any;
    await page.goto(url);
    expect(requests).toEqual([url]);
    expect([await textOf('h1'), await textOf('#state')]).toEqual([`shop ${HTML}`, 'done']);
    expect((await cellsOf('steps', `scope ${HTML}/${HTML}`)).slice(1, 4)).toEqual(['shop.js:11', '10,000', '7,500']);
    expect((await cellsOf('steps', 'write bills.txt'))[2]).toBe(project.lines('bills.txt').length.toLocaleString('en'));
    expect((await cellsOf('metrics', HTML)).slice(0, 3)).toEqual([HTML, 'counter', '7,500']);
    expect([await textOf('#slowest strong'), await textOf('.box.slowest strong')]).toEqual(['price', 'price']);
    expect(await page.locator('#workers .lane').count()).toBe(2);
    expect(await textOf('#hot-keys .hot-key')).toMatch(/^key 1\s+\d+%$/);
    expect(project.read('done.html')).not.toContain('Ada');

    await page.locator('.box', { hasText: 'countByKey' }).click();
    expect(await textOf('#details')).toMatch(/stages 1, 2\s+Records in\s+7,500\s+Records out\s+2,501[^]*Hot keys/);
  });

  test.each([
    ['without the element', [], /Error: <i>no credit<\/i> for …\n[^]*--show-data/],
    ['with the element when asked', ['--show-data'], /for <b>Ada<\/b>\n[^]*Element: \[ '<b>Ada<\/b>', 5000 \]/],
  ])('a failed job has a report, %s', async (_, flags, message) => {
    const { url, code, stderr } = await report('failed', 'shop.js', '--runner', 'direct', '--fail', ...flags);
    expect([code, stderr]).toEqual([1, expect.stringContaining('report: failed.html')]);
    await page.goto(url);
    expect([await textOf('#state'), await textOf('.box.failed strong')]).toEqual(['failed', 'bill']);
    expect(await textOf('#failure')).toMatch(message);
    expect(project.read('failed.html').includes('Ada')).toBe(flags.length > 0);
  });

  test('60 steps start as an overview, whose scopes open and close without overlaps', async () => {
    await page.goto((await report('large', 'large.js', '--runner', 'direct')).url);
    const boxes = page.locator('.box');
    expect(await boxes.count()).toBe(12);
    expect(await page.locator('.box', { hasText: 'region 2' }).innerText()).toMatch(/13 steps[^]*10 → 10/);
    await page.locator('.box', { hasText: 'region 2' }).click();
    expect(await page.locator('.box.closed strong').allTextContents()).toEqual(expect.arrayContaining(['▸ clean']));
    await page.getByText('▾ region 2').click();
    expect(await boxes.count()).toBe(12);

    await page.getByText('Expand all').click();
    const places = await boxes.evaluateAll((all) => all.map((box) => box.getBoundingClientRect().toJSON()));
    const meets = (a: any) =>
      places.filter((b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom);
    expect(places.map((place) => meets(place).length)).toEqual(Array(60).fill(1));

    await page.getByText('Collapse all').click();
    await page.getByText('Show all 60').click();
    await page.locator('#steps').getByText('region 3/convert/map').first().click();
    expect(await textOf('.box.step.chosen strong')).toBe('map');
  });

  test("a script's jobs share a report, which follows the colour scheme", async () => {
    await page.goto((await report('twice', 'twice.js', '--runner', 'direct')).url);
    expect(await textOf('h1')).toBe('two');
    await page.locator('nav').getByText('one').click();
    expect(await textOf('h1')).toBe('one');
    const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
    const light = await background();
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).not.toBe(light);
  });

  test('the live page follows a job to its end, and keeps what the reader chose', async () => {
    const { url, ended } = await live('shop.js', '--until', 'go');
    await page.goto(url);
    await page.locator('.box', { hasText: 'flatMap' }).click();
    await page.locator('#details', { hasText: '9,500' }).waitFor();
    expect(await textOf('#state')).toBe('running');
    project.write({ go: '' });
    succeeded(await ended);
    await page.locator('#state.done').waitFor();
    expect(await textOf('#details')).toMatch(/^flatMap[^]*10,000/);
    expect(requests).toEqual([url, `${url}events`]);
  });

  test("a stream's page shows its watermark lag, and says when the driver has gone", async () => {
    const { url, child, ended } = await live('ticks.js', '--temp-dir', project.folder);
    await page.goto(url);
    await page.locator('.tile', { hasText: /Watermark lag\s*[\d.]+ m?s/ }).waitFor();
    await page.locator('.chart', { hasText: /Watermark lag\s*up to/ }).waitFor();
    expect(complaints).toEqual([]);
    child.kill('SIGKILL');
    await ended;
    await page.locator('#state.disconnected').waitFor();
    page.removeAllListeners('console');
    complaints = complaints.filter((complaint) => !complaint.includes('net::ERR_'));
  });
});

test('the live server is on loopback, answers only to its own names, and will not share its port', async () => {
  const { url, ended } = await live('shop.js', '--until', 'served');
  const { hostname, port } = new URL(url);
  const status = (host: string, path = '/', method = 'GET') =>
    new Promise((resolve, reject) => {
      const options = { hostname, port, path, method, headers: { host } };
      get(options, (response) => resolve(response.destroy().statusCode)).on('error', reject);
    });
  expect(hostname).toBe('127.0.0.1');
  expect(await Promise.all([`127.0.0.1:${port}`, 'localhost:8080'].map((host) => status(host)))).toEqual([200, 200]);
  for (const host of [`example.test:${port}`, 'localhost.example.test', '127.0.0.1.example.test']) {
    expect([await status(host), await status(host, '/events')]).toEqual([403, 403]);
  }
  expect([await status('localhost', '/page.js'), await status('localhost', '/', 'POST')]).toEqual([404, 405]);
  const second = await project.millrace('run', 'shop.js', '--ui-port', port);
  expect(second).toMatchObject({ code: 2, stderr: expect.stringContaining(`cannot have port ${port}`) });
  project.write({ served: '' });
  succeeded(await ended);
});
