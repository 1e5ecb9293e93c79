import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Project } from '../package/project';

test('connectors give rows their types, and rows that do not fit a sink do not compile', async () => {
  const project = new Project({ 'rows.ts': readFileSync(join(__dirname, 'connectors.types.ts')) });
  project.link('expect-type', 'zod', 'valibot');
  const flags = '--noEmit --strict --skipLibCheck --module node16 --target es2022 rows.ts'.split(' ');
  expect(await project.node(require.resolve('typescript/bin/tsc'), ...flags)).toMatchObject({ stdout: '', code: 0 });
});
