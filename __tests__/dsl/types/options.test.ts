import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Project } from '../../package/project';

test('options have their declared types, and a missing or mistyped one does not compile', async () => {
  const project = new Project({ 'options.ts': readFileSync(join(__dirname, 'options.types.ts')) }).link('expect-type');
  const flags = '--noEmit --strict --module node16 --target es2022 options.ts'.split(' ');
  expect(await project.node(require.resolve('typescript/bin/tsc'), ...flags)).toMatchObject({ stdout: '', code: 0 });
});
