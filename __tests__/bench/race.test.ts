import { join } from 'node:path';
import type { Contender } from '../../bench/harness/contender';
import { measure } from '../../bench/harness/measure';
import { findPeer } from '../../bench/harness/peers';
import { race } from '../../bench/harness/race';
import { describeWithDuckdb } from '../servers/duckdb';
import { scratchFolder } from './scratch-folder';

const folder = scratchFolder();

function script(label: string, source: string, answers = false): Contender {
  return {
    label,
    answers,
    runs: () => true,
    command: (_job, _data, output) => [process.execPath, '-e', source, output],
  };
}

async function raceTwice(...contenders: Contender[]) {
  const log: string[] = [];
  const setting = { data: { folder, scale: 1 }, scratch: folder, runs: 2, log: (line: string) => log.push(line) };
  return { results: await race('empty', contenders, setting), log };
}

test('contenders take turns', async () => {
  const { results, log } = await raceTwice(script('A', ''), script('B', ''));
  expect(log.map((line) => /, (\w):/.exec(line)?.[1])).toEqual(['A', 'B', 'A', 'B']);
  expect(results.get('A')).toHaveLength(2);
});

describeWithDuckdb('a race with answers', () => {
  test('a crash, a wrong answer or no output gets no time, and the others carry on', async () => {
    const { results, log } = await raceTwice(
      script('crash', 'throw new Error("out of luck")'),
      script('wrong', 'fs.writeFileSync(process.argv[1], JSON.stringify({ answer: 41 }))', true),
      script('silent', '', true),
      script('fine', ''),
    );
    expect([...results.values()]).toEqual(['failed', 'failed', 'failed', [expect.anything(), expect.anything()]]);
    expect(log.slice(0, 3)).toEqual(
      ['out of luck', 'Wrong answer', 'ENOENT'].map((text) => expect.stringContaining(text)),
    );
  });
});

(process.platform === 'linux' ? test : test.skip)('peak memory adds up children and grandchildren', async () => {
  const hold = (depth: number): string =>
    `globalThis.held = Buffer.alloc(100 * 2 ** 20, 1);` +
    (depth === 0
      ? 'setTimeout(() => {}, 1000)'
      : `child_process.spawnSync(process.execPath, ['-e', ${JSON.stringify(hold(depth - 1))}])`);
  const { peakBytes, processPeakBytes } = await measure([process.execPath, '-e', hold(2)], folder);
  expect(peakBytes! / 2 ** 20).toBeGreaterThan(300);
  expect(peakBytes! / 2 ** 20).toBeLessThan(500);
  expect(processPeakBytes! / 2 ** 20).toBeGreaterThan(100);
  expect(processPeakBytes! / 2 ** 20).toBeLessThan(200);
});

test('a peer that is not installed comes with advice', () => {
  const environment = jest.replaceProperty(process, 'env', {
    ...process.env,
    DUCKDB: join(folder, 'absent'),
    SPARK_PYTHON: join(folder, 'absent'),
  });
  const setting = { cores: 1, scratch: folder };
  expect(() => findPeer('duckdb', setting)).toThrow('name it in DUCKDB');
  expect(findPeer('spark', setting)).toEqual({ missing: expect.stringContaining('SPARK_PYTHON') });
  environment.restore();
});
