import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

test.each(['batch', 'stream'])(
  'in a %s, the state of one key may be larger than the heap',
  async (mode) => {
    const args = ['--max-old-space-size=64', require.resolve('./fixtures/large-state.cjs'), mode];
    const { stdout } = await promisify(execFile)(process.execPath, args);
    expect(JSON.parse(stdout)).toEqual({
      kept: [[120e6, 30_000, 1234]],
      session: [120e6],
      side: mode === 'batch' ? [4000] : [],
    });
  },
  180_000,
);
