import { spawnSync } from 'node:child_process';

test('a short run of the fuzz command finds no difference from the oracles', () => {
  const command = [require.resolve('tsx/cli'), 'bench/fuzz.ts', '--seconds', '1', '--seed', '1'];
  expect(spawnSync(process.execPath, command, { encoding: 'utf8' })).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^\d+ cases passed: csv, jsonl, text/),
  });
});
