import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Project } from '../../package/project';

test('windows, state and timers have their types, and mistakes in them do not compile', async () => {
  const project = new Project({ 'windows.ts': readFileSync(join(__dirname, 'windows.types.ts')) }).link('expect-type');
  const flags = '--noEmit --strict --skipLibCheck --module node16 --target es2022 windows.ts'.split(' ');
  expect(await project.node(require.resolve('typescript/bin/tsc'), ...flags)).toMatchObject({ stdout: '', code: 0 });
});
