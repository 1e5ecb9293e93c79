import { readdirSync, truncateSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { Project, succeeded } from '../../package/project';

const COUNT = `
  const millrace = require('millrace');
  const [format, path] = process.argv.slice(2);
  millrace
    .pipeline((p) => ({ count: p.read(millrace[format](path)).count() }))
    .run({}, { runner: 'direct', tempDir: 'temp' })
    .then(({ outputs }) => outputs.count[0], ({ message }) => message)
    .then((outcome) => console.log(JSON.stringify({ outcome, peakMiB: process.resourceUsage().maxRSS / 1024 })));`;

/** Counts records in a process with a small heap, which cannot make a file of over 1 MiB. */
async function count(project: Project, format: string, path: string) {
  project.write({ 'count.cjs': COUNT });
  const command = [process.execPath, '--max-old-space-size=128', 'count.cjs', format, path];
  const { stdout } = succeeded(await project.link().run('sh', ['-c', 'ulimit -f 2048 && exec "$@"', 'sh', ...command]));
  const { outcome, peakMiB } = JSON.parse(stdout);
  expect(peakMiB).toBeLessThan(350);
  expect(readdirSync(project.path('temp'))).toEqual([]);
  return outcome;
}

const repeated = (member: Buffer, times: number) => Buffer.concat(Array(times).fill(member));
const TOO_LONG = /:1\nThe record is longer than the limit of 67108864 bytes/;

test('a line of 1 GB is refused at the limit', async () => {
  const project = new Project({ 'in.txt': 'x'.repeat(5000) });
  truncateSync(project.path('in.txt'), 2 ** 30);
  expect(await count(project, 'text', 'in.txt')).toMatch(TOO_LONG);
});

test.each(['text', 'csv', 'jsonl'])('a small gzip file of one 5 GiB line is refused by %s', async (format) => {
  const project = new Project({ 'in.gz': repeated(gzipSync(Buffer.alloc(2 ** 24, 'x')), 320) });
  expect(await count(project, format, 'in.gz')).toMatch(TOO_LONG);
});

test.each(['', 'a,b\n1,2\n'])('a 60 MB row of commas after %j is refused for its columns', async (top) => {
  const project = new Project({ 'in.csv': `${top}${','.repeat(60_000_000)}x\n` });
  expect(await count(project, 'csv', 'in.csv')).toMatch('limit of 100000 columns');
});

test('a gzip file of 512 MiB of text is read as a stream', async () => {
  const project = new Project({ 'in.gz': repeated(gzipSync(`${'x'.repeat(1023)}\n`.repeat(8192)), 64) });
  expect(await count(project, 'text', 'in.gz')).toBe(64 * 8192);
});
