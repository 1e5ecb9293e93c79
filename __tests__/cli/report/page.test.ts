import { existsSync, symlinkSync } from 'node:fs';
import { get } from 'node:http';
import { pathToFileURL } from 'node:url';
import type { Page } from 'playwright-core';
import { BIN, Project, succeeded } from '../../package/project';
import { describeWithChromium } from '../../servers/chromium';
import { describeWithSpark } from '../../servers/spark';

const HTML = `</script><img src=x onerror="window.ran=1"><!--`;
const IMPORTS = `const { csv, field, fixedWindows, jsonl, option, pipeline, schema, text, ticker } = require('millrace');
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
  'faults.js': `${IMPORTS}
    const long = { id: 1, note: 'x'.repeat(700), card: 'PRIVATE' };
    const check = (rows) => rows.map((row) => row.name.length);
    const Row = schema({ n: field.int32() });
    const cases = {
      composite: (p) => ({ a: p.create([{ name: 'a' }]).apply(check), b: p.create([{}, {}]).apply(check) }),
      loop: (p) => ({ a: range(3).reduce((rows, at) => rows.map((n) => (at === 2 ? n.no.more : n)), p.create([1])) }),
      short: (p) => ({ a: p.create([{ lang: 'en', country: 'de' }]).map((row) => row.address.city) }),
      asMap(p) {
        const prices = p.create([['PRIVATE', 1], ['PRIVATE', 2]]).asMap();
        return { a: p.create([1]).map((n, { sides }) => sides.prices.size, { sides: { prices } }) };
      },
      long: (p) => ({ a: p.create([long]).map((row) => { throw new Error('No such card: ' + row.card); }) }),
      json: (p) => ({ a: p.read(jsonl('bad.jsonl')) }),
      header: (p) => ({ a: p.read(csv('bare.csv', { schema: Row })) }),
      twins: (p) => ({ a: p.read(csv('bare.csv')) }),
      halves: (p) => ({
        a: p.create(range(3000)).apply((all) => all.partition(2, (n) => n % 2), { name: 'split' }).reduce((a, b) => a.union(b)).count(),
      }),
      names: (p) => ({
        a: range(30).reduce((rows, at) => rows.map((n) => n).named('clean the orders of region ' + at + ' for the quarterly report'), p.create([1])),
      }),
      letters(p) {
        const deadLetters = p.deadLetters();
        return { a: p.read(csv('rows.csv', { schema: Row }), { deadLetters }).count(), b: deadLetters.count() };
      },
      copy: (p, { from, to }) => void p.read(text(from)).write(text(to)),
      build() { throw new Error('no plan'); },
    };
    const options = { case: option.string(), from: option.string().optional(), to: option.string().optional() };
    module.exports = pipeline({ options }, (p, given) => cases[given.case](p, given));`,
  'bad.jsonl': '{"a":1}\n{"a":PRIVATE}\n',
  'bare.csv': 'PRIVATE,PRIVATE\n',
  'rows.csv': 'n\n1\nx\n3\n',
}).link();

async function report(name: string, ...words: string[]) {
  const ended = await project.millrace('run', ...words, '--report', `${name}.html`);
  return { ...ended, url: pathToFileURL(project.path(`${name}.html`)).href };
}

const fault = (name: string, ...flags: string[]) =>
  report(name, 'faults.js', '--case', name, '--workers', '1', ...flags);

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

  test.each([
    ['composite', /map #2$/],
    ['loop', /^map #3$/],
  ])('of steps that a %s made alike, the one that threw is marked', async (name, title) => {
    await page.goto((await fault(name)).url);
    expect(await textOf('.box.failed .flow')).toMatch(/ → 0$/);
    expect(await textOf('#details h3')).toMatch(title);
  });

  test.each([
    ['short', "TypeError: Cannot read properties of undefined (reading 'city')"],
    ['asMap', 'A map side input has more than one value for the key …'],
    ['long', 'Error: No such card: …'],
    ['json', 'The line is not valid JSON.'],
    ['header', 'The header has no column "n".'],
    ['twins', 'Columns 1 and 2 have the same name.'],
  ])('the error of the case "%s" is readable, and has no data', async (name, message) => {
    await page.goto((await fault(name)).url);
    expect(await textOf('#failure')).toContain(message);
    expect(project.read(`${name}.html`)).not.toContain('PRIVATE');
  });

  test('a closed scope counts each of its outputs, and Enter keeps the focus on it', async () => {
    await page.goto((await fault('halves')).url);
    await page.getByText('▾ split').press('Enter');
    expect(await textOf(':focus')).toMatch(/^▸ split[^]*3,000 → 3,000/);
    await page.keyboard.press('Enter');
    expect(await textOf(':focus')).toBe('▾ split');
  });

  test('the focus stays on a step whose row moves, or would leave the table', async () => {
    await fault('names');
    const data = JSON.parse(/type="application\/json">(.*?)<\/script>/.exec(project.read('names.html'))![1]);
    const timed = (time: (id: number) => number) => {
      data.jobs[0].steps.forEach((step: any, id: number) => (step.milliseconds = time(id)));
      return JSON.stringify({ ...data, live: true });
    };
    const html = project.read('names.html').replace(/(type="application\/json">).*?</, `$1${timed((id) => 100 - id)}<`);
    project.write({ 'moving.html': html });
    await page.addInitScript('window.EventSource = class { constructor() { window.events = this; } }');
    await page.goto(pathToFileURL(project.path('moving.html')).href);
    await page.locator('#steps').getByText('region 0 ').focus();
    await page.evaluate((event) => (globalThis as any).events.onmessage(event), { data: timed((id) => id) });
    expect(await textOf('#steps tbody tr:nth-child(13) button:focus')).toContain('region 0 ');
  });

  test('at 380 px, long names are whole, and the details of a chosen step come into view', async () => {
    await page.setViewportSize({ width: 380, height: 700 });
    await page.goto((await fault('names')).url);
    const cut = await page
      .locator('body, .box, .box strong, .name')
      .evaluateAll((all) =>
        all
          .filter((part) => part.scrollWidth > part.clientWidth + 1 || part.scrollHeight > part.clientHeight + 1)
          .map((part) => part.textContent),
      );
    expect(cut).toEqual([]);
    for (const button of [page.locator('.box', { hasText: 'region 20 ' }), page.locator('#steps .link').last()]) {
      await button.click();
      const { y, height } = (await page.locator('#details h3').boundingBox())!;
      expect([y >= 0, y + height <= 700]).toEqual([true, true]);
    }
  });

  test('records read include dead letters, in the summary, the tile and the stage', async () => {
    const { url, stderr } = await fault('letters');
    await page.goto(url);
    expect(stderr).toContain('records: 3 read');
    expect(await page.locator('.tile', { hasText: 'Records read' }).innerText()).toMatch(/read\s+3\s/);
    expect((await cellsOf('stages', 'read rows.csv'))[2]).toBe('3');
  });

  test.each([
    ['stopped', 'SIGTERM'],
    ['drained', 'SIGUSR2'],
  ] as const)('a stream that was %s says so, with its watermark', async (ended, signal) => {
    const words = ['run', 'ticks.js', '--workers', '1', '--checkpoint-dir', ended, '--report', `${ended}.html`];
    const started = project.start(process.execPath, [BIN, ...words]);
    await started.printed(/^\d+\n/);
    started.child.kill(signal);
    succeeded(await started.ended);
    await page.goto(pathToFileURL(project.path(`${ended}.html`)).href);
    expect(await textOf('#state')).toBe(ended);
    expect(await textOf('#watermark')).toMatch(/at \d{4}-\d\d-\d\dT/);
    expect((await cellsOf('stages', 'ticker'))[1]).toMatch(/^to \d{4}-/);
  });

  describeWithSpark('of a job on Spark', () => {
    const conf = ['spark.ui.enabled=false', 'spark.driver.host=127.0.0.1', 'spark.driver.bindAddress=127.0.0.1'];
    const onSpark = ['--runner', 'spark', '--master', 'local[1]', ...conf.flatMap((each) => ['--conf', each])];

    test('the report has the counts, the workers and the step that threw, and no data', async () => {
      const { url, code } = await report('spark', 'shop.js', '--fail', ...onSpark);
      await page.goto(url);
      expect([code, await textOf('#state'), await textOf('.box.failed strong')]).toEqual([1, 'failed', 'bill']);
      expect((await cellsOf('steps', `scope ${HTML}/${HTML}`)).slice(2, 4)).toEqual(['10,000', '7,500']);
      expect(await page.locator('#workers .span.done').count()).toBeGreaterThan(0);
      expect(await textOf('#failure')).toContain('Error: <i>no credit</i> for …');
      expect(project.read('spark.html')).not.toContain('Ada');
    }, 300_000);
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

describe("a report's or a profile's file", () => {
  const copy = (from: string, to: string, ...flags: string[]) =>
    project.millrace('run', 'faults.js', '--runner', 'direct', '--case', 'copy', '--from', from, '--to', to, ...flags);

  beforeAll(() => {
    project.write({ 'in (1)/a.txt': 'kept\n', 'out.txt': 'kept\n' });
    symlinkSync('in (1)/a.txt', project.path('link.html'));
  });

  test.each([
    ['--report', './in (1)/a.txt', 'in (1)/a.txt', 'out.txt', 'reads'],
    ['--report', 'link.html', 'in (1)/*.txt', 'out.txt', 'reads'],
    ['--cpu-profile', 'out.txt', 'in (1)/a.txt', 'out.txt', 'writes'],
    ['--heap-profile', 'part-00000.txt', 'in (1)/a.txt', 'part-*.txt', 'writes'],
    ['--report', 'faults.js', 'in (1)/a.txt', 'out.txt', "pipeline's own file"],
  ])('%s %s is refused when the job copies %s to %s', async (flag, path, from, to, reason) => {
    expect(await copy(from, to, flag, path)).toMatchObject({ code: 2, stderr: expect.stringContaining(reason) });
    expect(['in (1)/a.txt', 'out.txt'].map((name) => project.read(name))).toEqual(['kept\n', 'kept\n']);
  });

  test("is not left from the last run when this one's job never begins, unless it is someone else's", async () => {
    succeeded(await copy('out.txt', 'copy.txt', '--report', 'last.html'));
    const { code } = await project.millrace(
      'run',
      'faults.js',
      '--case',
      'build',
      '--report',
      'last.html',
      '--cpu-profile',
      'out.txt',
    );
    expect([code, existsSync(project.path('last.html')), project.read('out.txt')]).toEqual([1, false, 'kept\n']);
  });

  test('cannot be another flag', async () => {
    expect(await copy('out.txt', 'copy.txt', '--report', '--show-data')).toMatchObject({ code: 2 });
    expect(existsSync(project.path('--show-data'))).toBe(false);
  });
});
