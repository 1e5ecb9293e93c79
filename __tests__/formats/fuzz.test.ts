import { spawnSync } from 'node:child_process';

test('a short run of the fuzz command finds no difference from the oracles', () => {
  const command = [require.resolve('tsx/cli'), 'bench/fuzz.ts', '--seconds', '0', '--rounds', '20', '--seed', '1'];
  expect(spawnSync(process.execPath, command, { encoding: 'utf8' })).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^100 cases passed: csv, jsonl, text/),
  });
});
