import { once } from 'node:events';
import { request } from 'node:http';
import { join } from 'node:path';
import { Project, ROOT, succeeded } from '../package/project';

const SERVICE = join(ROOT, 'samples/service');

async function serve(project: Project, args: string[], env = {}) {
  const server = project.start(process.execPath, args, { HOST: '127.0.0.1', PORT: '0', ...env });
  const [, url] = await server.printed(/Listening on (\S+)\n/);
  const post = async (body: string, query = '') => {
    const response = await fetch(`${url}/counts${query}`, { method: 'POST', body });
    return { status: response.status, lines: (await response.text()).trimEnd().split('\n').sort() };
  };
  const stop = () => (server.child.kill('SIGTERM'), server.ended);
  return { ...server, url, post, stop };
}

const fromSource = (env = {}) => serve(new Project().link('tsx'), ['--import', 'tsx', join(SERVICE, 'server.ts')], env);
const counted = (counts: Record<string, number>) => ({
  status: 200,
  lines: Object.entries(counts).map(([word, count]) => JSON.stringify({ word, count })),
});

test('the service answers requests side by side, refuses a bad one, and shuts down cleanly', async () => {
  const { post, stop } = await fromSource();
  const sizes = [1, 2, 3, 5000, 20_000, 6];
  const answers = await Promise.all(sizes.map((size) => post('mill race\r\nmill\n'.repeat(size))));
  expect(answers).toEqual(sizes.map((size) => counted({ mill: 2 * size, race: size })));
  expect(await post('a b a', '?atLeast=2')).toEqual(counted({ a: 2 }));
  expect(await post('a', '?atLeast=many')).toEqual({ status: 400, lines: [expect.stringContaining('atLeast')] });
  expect(await stop()).toMatchObject({ code: 0, stderr: '' });
});

test('a full queue gets 503, and a client that leaves frees its place', async () => {
  const { url, post, printed, stop } = await fromSource({ MAX_JOBS: '1', MAX_QUEUED_JOBS: '0' });
  const headers = { 'content-length': 100, expect: '100-continue' };
  const stalled = request(`${url}/counts`, { method: 'POST', headers }).on('error', () => {});
  await once(stalled, 'continue');
  stalled.write('the start of a text\n');
  expect((await post('a')).status).toBe(503);
  stalled.destroy();
  await printed(/A client left/);
  expect(await post('a')).toEqual(counted({ a: 1 }));
  expect(await stop()).toMatchObject({ code: 0, stderr: '' });
});

test('the service works bundled', async () => {
  const project = new Project();
  succeeded(await project.millrace('bundle', join(SERVICE, 'server.ts')));
  const { post, stop } = await serve(project, ['bundle/server.mjs']);
  expect(await post('a b a')).toEqual(counted({ a: 2, b: 1 }));
  expect(await stop()).toMatchObject({ code: 0, stderr: '' });
});
