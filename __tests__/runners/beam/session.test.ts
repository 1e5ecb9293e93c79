// A stream on the direct runner, which shares each run with a session: the test plays the engine's part.
import { mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fixedWindows, pipeline, tailFile, text, type Progress } from '../../../lib';
import { Session } from '../../../lib/runners/beam/driver/session';
import { pack, unpack } from '../../../lib/runners/beam/parcels';
import { directRunner } from '../../../lib/runners/direct/direct-runner';

let folder: string;
beforeEach(() => void (folder = realpathSync(mkdtempSync(join(tmpdir(), 'millrace-session-')))));
afterEach(() => {
  jest.restoreAllMocks();
  rmSync(folder, { recursive: true, force: true });
});

type Ask = (kind: string, question: object) => Promise<{ error?: string }>;

/** Drains after the first line. `meddle` is called once, when the stream's stages are in that state. */
async function count(state: 'running' | 'done', meddle: (ask: Ask) => unknown) {
  writeFileSync(join(folder, 'in.txt'), 'streamed\n');
  const openDirect = directRunner.open.bind(directRunner);
  let ask!: Ask;
  const open = jest.spyOn(directRunner, 'open').mockImplementation((job) => {
    const setting = { job, engine: { name: 'flink', rollsBack: true }, isStream: true, workers: {}, warn() {} };
    const session = new Session(setting as never);
    const executor = session.open(job);
    ask = async (kind, question) =>
      unpack<object>(await session.answer(pack({ kind, question: { run: executor.id, ...question } })))[0].header;
    void ask('poll', { cursor: 0, instance: 'first', waitMs: 1 });
    return Object.assign(openDirect(job), { flushed: () => executor.flushed() });
  });
  const drain = new AbortController();
  let meddling: Promise<unknown> | undefined;
  const onProgress = ({ stages, stream }: Progress) => {
    if (stream?.recordsRead && stages.every((stage) => stage.state === 'done') === (state === 'done'))
      meddling ??= Promise.resolve(meddle(ask)).then(() => drain.abort());
    if (stream?.recordsRead && state === 'done') drain.abort();
  };
  const counting = pipeline((p) => {
    p.read(tailFile(join(folder, 'in.txt'), text))
      .union(p.create(['bounded']))
      .withTimestamps(() => 0)
      .window(fixedWindows('1s'))
      .keyBy((line) => line)
      .countByKey()
      .map(([line, count]) => `${line} ${count}`)
      .write(text(join(folder, 'out-*.txt')));
  });
  const settings = { checkpointDir: join(folder, 'state'), drain: drain.signal, onProgress };
  const { files } = await counting.run({}, { ...settings, runner: 'direct' });
  await meddling;
  const lines = files.flatMap((file) => readFileSync(file, 'utf8').trim().split('\n')).sort();
  return { lines, runs: open.mock.calls.length };
}

const ONCE = { lines: ['bounded 1', 'streamed 1'], runs: 1 };

test('a restart of the engine after the last round of a drain repeats nothing', async () => {
  expect(await count('done', (ask) => ask('poll', { cursor: 0, instance: 'second', waitMs: 1 }))).toEqual(ONCE);
});

test.each(['payload', 'state/old'])(
  'a duplicate bundle that asks for %s, which has gone, fails alone',
  async (name) => {
    let reply: unknown;
    expect(await count('running', async (ask) => (reply = await ask('file', { name, offset: 0 })))).toEqual(ONCE);
    expect(reply).toEqual({ error: 'Another bundle has done this task.' });
  },
);
