import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { createServer, type RequestListener, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { text, wholeFiles } from '../../../lib';
import { FileAccess } from '../../../lib/fs/systems/file-access';
import { follow } from '../../../lib/fs/systems/http';
import { read, readSplits, rowsOf, split, write } from '../../connectors/driver';
import { Project, succeeded } from '../../package/project';

const files = new FileAccess();
const LINES = Array.from({ length: 3000 }, (_, n) => `line ${n}`);
const BODY = Buffer.from(`${LINES.join('\n')}\n`);
const servers: Server[] = [];
afterAll(() => servers.forEach((server) => server.close().closeAllConnections()));

async function serve(listener: RequestListener): Promise<string> {
  const server = createServer(listener).listen(0, '127.0.0.1');
  servers.push(server);
  await once(server, 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** A static file. `cutAfter` breaks each answer off. */
function file(
  body: Buffer,
  { ranges = true, headers = { etag: '"1"' } as object, cutAfter = Infinity } = {},
): RequestListener {
  return (request, response) => {
    const [, first, last] = (ranges && /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '')) || [];
    const [start, end] = [Number(first ?? 0), Math.min(body.length, last ? Number(last) + 1 : Infinity)];
    if (first && start >= body.length) return void response.writeHead(416).end();
    const range = first && { 'content-range': `bytes ${start}-${end - 1}/${body.length}` };
    response.writeHead(first ? 206 : 200, { ...headers, ...range, 'content-length': end - start });
    if (end - start <= cutAfter) response.end(body.subarray(start, end));
    else response.write(body.subarray(start, start + cutAfter), () => request.socket.end());
  };
}

let seconds = 0;
function datedNow() {
  const date = new Date(++seconds * 1000).toUTCString();
  return { date, 'last-modified': date };
}

const encoded = (name: string) => ({ headers: { etag: '"1"', 'content-encoding': name } });

test.each([
  ['with ranges', 'a.txt', file(BODY)],
  ['with ranges and only a date', 'a.txt', file(BODY, { headers: { 'last-modified': new Date(0).toUTCString() } })],
  ['with ranges and no version', 'a.txt', file(BODY, { headers: {} })],
  ['whose date is always new', 'a.txt', (...call) => file(BODY, { headers: datedNow() })(...call)],
  ['that unpacks a .gz file', 'a.txt.gz', file(BODY)],
  ['without ranges', 'a.txt', file(BODY, { ranges: false })],
  ['that gives no length', 'a.txt', (_, response) => void response.write(BODY, () => response.end())],
  ['that always breaks off', 'a.txt', file(BODY, { cutAfter: 5000 })],
  ['that encodes with gzip', 'a.txt', file(gzipSync(BODY), encoded('gzip'))],
  ['that encodes with brotli', 'a.txt', file(brotliCompressSync(BODY), encoded('br'))],
  ['that calls a .gz file encoded', 'a.txt.gz?v=1', file(gzipSync(BODY), encoded('gzip'))],
])('a server %s gives every line once', async (_, name, listener) => {
  const url = `${await serve(listener)}/${name}`;
  expect(await rowsOf(text(url), { desiredSplits: 3 })).toEqual(LINES);
  expect((await rowsOf(wholeFiles(url, { as: 'text' })))[0].text).toBe(String(BODY));
  if (!name.includes('.gz'))
    expect(await files.read(url, { start: 20_000, end: 20_009 })).toEqual(BODY.subarray(20_000, 20_009));
});

test('workers read their own ranges, of the version that was split', async () => {
  let listener = file(BODY);
  const source = text(`${await serve((request, response) => listener(request, response))}/a.txt`);
  const splits = await split(source, { desiredSplits: 3 });
  expect(splits).toHaveLength(3);
  listener = file(BODY, { headers: { etag: '"2"' } });
  await expect(readSplits(source, splits)).rejects.toThrow('a.txt changed while the job was reading it');
});

test('ranges under a weak ETag are never joined', async () => {
  const weak = { headers: { etag: 'W/"1"' } };
  const bodies = [BODY, Buffer.from(String(BODY).toUpperCase())];
  let count = 0;
  const changing = await serve((...call) => file(bodies[count++ % 2], weak)(...call));
  expect(bodies.map(String)).toContain(`${(await rowsOf(text(changing), { desiredSplits: 3 })).join('\n')}\n`);
  await expect(files.read(await serve(file(BODY, { ...weak, cutAfter: 5000 })))).rejects.toThrow('no ETag or date');
});

test('a web page in place of a .gz file is refused', async () => {
  const url = `${await serve(file(Buffer.from('<!doctype html><p>Log in')))}/a.txt.gz`;
  await expect(read(text(url))).rejects.toThrow('does not hold gzip data');
});

test('lines are numbered in any order, far into a file', async () => {
  const bad = [5, 150_000, 150_001, 399_999];
  const body = Buffer.from(
    Array.from({ length: 400_000 }, (_, n) => (bad.includes(n) ? '\xff' : 'some twenty bytes.')).join('\r\n'),
    'latin1',
  );
  for (const [name, bytes] of [
    ['a.txt', body],
    ['a.txt.gz', gzipSync(body)],
  ] as const) {
    const source = text(`${await serve(file(bytes))}/${name}`);
    const { rejected } = await readSplits(source, (await split(source, { desiredSplits: 3 })).reverse());
    expect(rejected.map(({ line }) => line - 1).sort((a, b) => a - b)).toEqual(bad);
  }
});

test('an empty file has no lines', async () => {
  expect(await rowsOf(text(await serve(file(Buffer.alloc(0)))))).toEqual([]);
});

test('a body that breaks off is fetched again without ranges, but never taken for the whole', async () => {
  let count = 0;
  const flaky = await serve((...call) =>
    file(BODY, { ranges: false, cutAfter: count++ < 2 ? 5000 * count : Infinity })(...call),
  );
  expect(await files.readText(flaky)).toBe(String(BODY));
  await expect(files.read(await serve(file(BODY, { headers: {}, cutAfter: 5000 })))).rejects.toThrow('no ETag or date');
  const truncated = await serve(file(gzipSync(BODY).subarray(0, 999), encoded('gzip')));
  await expect(files.read(truncated)).rejects.toThrow('unexpected end');
});

test('throttling is waited out, and other refusals are not', async () => {
  const statuses = [429, 503];
  const busy = await serve((request, response) =>
    statuses.length > 0
      ? response.writeHead(statuses.shift()!, { 'retry-after': '0' }).end()
      : file(BODY)(request, response),
  );
  expect(await files.readText(busy)).toBe(String(BODY));
  const refusing = await serve((request, response) => response.writeHead(Number(request.url!.slice(1))).end());
  await expect(read(text(`${refusing}/404`))).rejects.toThrow('there is no such file');
  await expect(files.read(`${refusing}/403`)).rejects.toMatchObject({ code: 'EACCES' });
  await expect(write(text(`${refusing}/out`), [])).rejects.toThrow('can only be read');
});

test('redirects are followed, and the password stays with its origin', async () => {
  const passwords: unknown[] = [];
  const noting = (listener: RequestListener) =>
    serve((request, response) => (passwords.push(request.headers.authorization), listener(request, response)));
  const other = await noting(file(BODY));
  const next = { '/a': '/b', '/b': `${other}/c`, '/loop': '/loop' };
  const first = await noting((request, response) => response.writeHead(302, { location: next[request.url!] }).end());
  expect(await files.readText(`${first.replace('//', '//me:p%40ss@')}/a`)).toBe(String(BODY));
  expect(passwords).toEqual([`Basic ${btoa('me:p@ss')}`, `Basic ${btoa('me:p@ss')}`, undefined]);
  await expect(files.read(`${first}/loop`)).rejects.toThrow('redirected more than 10 times');
  expect(() => follow(new URL('https://127.0.0.1/'), 'http://127.0.0.1/')).toThrow('not followed');
  expect(() => follow(new URL('http://127.0.0.1/'), 'file:///a')).toThrow('not followed');
});

test('credentials in a URL reach the server, and nothing that a job shows or keeps', async () => {
  const csv = file(Buffer.from('id\n1\nx\n3\n'));
  const origin = await serve((request, response) =>
    request.url!.endsWith('=SECRET-signature') && request.headers.authorization
      ? csv(request, response)
      : response.writeHead(403).end(),
  );
  const project = new Project({
    'job.cjs': `
      const { inspect } = require('node:util');
      const { csv, deadLetterFile, field, option, pipeline, schema, wholeFiles } = require('millrace');
      const job = pipeline({ options: { url: option.string(), fail: option.string().optional() } }, (p, { url, fail }) => {
        const failed = p.deadLetters();
        const rows = p.read(csv(url, { schema: schema({ id: field.int32() }) }), fail === 'row' ? {} : { deadLetters: failed });
        failed.write(deadLetterFile('failed.jsonl'));
        const late = rows.count().map(() => url).map((address, { files }) => {
          console.log('fetching', address);
          return fail === 'late' ? files.readText(address + '0') : 'done';
        });
        return { rows, failed, late, whole: p.read(wholeFiles(url, { as: 'text' })) };
      });
      const url = process.env.ADDRESS;
      const show = (value) => console.log(inspect(value, { depth: 9 }));
      const settings = { workers: 1, onLog: show };
      (async () => {
        await job.run({ url }, settings).then(show);
        show(job.explain({ url }));
        await job.run({ url, fail: 'row' }, settings).catch(show);
        await job.run({ url: url + '0' }, settings).catch(show);
        await job.run({ url, fail: 'late' }, { ...settings, checkpointDir: 'checkpoint' }).catch(show);
      })();`,
  }).link();
  const ADDRESS = `${origin.replace('//', '//me:SECRET-password@')}/rows.csv?X-Amz-Signature=SECRET-signature`;
  const { stdout, stderr } = succeeded(await project.run(process.execPath, ['job.cjs'], { ADDRESS }));
  const kept = readdirSync(project.path('checkpoint'), { recursive: true }).map((name) =>
    project.path('checkpoint', String(name)),
  );
  const stored = kept.filter((path) => statSync(path).isFile()).map((path) => [path, readFileSync(path, 'latin1')]);
  for (const expected of ['read rows.csv', `failed at ${origin}/rows.csv:3`, '403 Forbidden', 'fetching', 'Element:']) {
    expect(stdout).toContain(expected);
  }
  expect(project.read('failed.jsonl')).toContain(`${origin}/rows.csv`);
  expect(stored.length).toBeGreaterThan(0);
  expect([stdout, stderr, project.read('failed.jsonl'), stored].join('\n').match(/.{0,80}SECRET/g)).toBeNull();
});
