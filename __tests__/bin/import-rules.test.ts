import { importFaults } from '../../bin/import-rules';

const faultsOf = (files: Record<string, string>) => importFaults(new Map(Object.entries(files)));

test.each([
  "import { a } from '../plan/a';",
  "import type { A } from '../plan/a';",
  "export * from '../plan/a';",
  "type A = typeof import('../plan/a');",
  "const a = await import('../plan/a.js');",
  "const a = require('../plan/a');",
])('sees that %s points up the layers', (code) => {
  expect(faultsOf({ 'base/b.ts': code, 'plan/a.ts': '' })).toEqual(['base/b.ts imports plan/a.ts, above it']);
});

test('lets imports point down or sideways, and takes no text for an import', () => {
  const files = {
    'index.ts': "export * from './plan';",
    'plan/index.ts': "import './a'; import '../base/b'; import 'node:fs';",
    'plan/a.ts': "import '../base/b';",
    'base/b.ts': "// import '../plan/a';\nconst text = \"import '../plan/a'\";",
  };
  expect(faultsOf(files)).toEqual([]);
});

test('names the files of a cycle, even one of types', () => {
  const files = { 'fs/a.ts': "import './b';", 'fs/b.ts': "import './c';", 'fs/c.ts': "import type { B } from './b';" };
  expect(faultsOf(files)).toEqual(['A cycle: fs/b.ts > fs/c.ts > fs/b.ts']);
});

test('refuses a folder that is not among the layers', () => {
  expect(faultsOf({ 'utils/a.ts': '' })).toEqual(['utils/a.ts is in no layer']);
});
