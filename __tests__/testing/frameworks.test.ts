import { join } from 'node:path';
import { Project, ROOT } from '../package/project';

const TESTS = `
const job = pipeline((p) => p.read(text('in')).map((line) => line.toUpperCase()).write(text('out')));

test('a transform', async () => {
  const rows = await runTransform([{ at: new Date(1) }, { at: new Date(1) }], (c) => c.countByValue());
  assertSameElements(rows, [[{ at: new Date(1) }, 2]]);
});
test('a job', async () => {
  const { written } = await runJob(job, {}, { sources: { in: ['a'] }, sinks: ['out'] });
  assertSameElements(written.out, ['A']);
});
test('a wrong expectation', () => testPipeline((p) => void assertThat(p.create([])).hasElements(['absent'])));
`;

const HELPERS = '{ assertSameElements, assertThat, runJob, runTransform, testPipeline }';
const IMPORTS = `import { pipeline, text } from 'millrace'; import ${HELPERS} from 'millrace/testing';`;
const REQUIRES = `const { pipeline, text } = require('millrace'); const ${HELPERS} = require('millrace/testing');`;

test.each([
  [
    'node:test',
    'a.test.mjs',
    `import { test } from 'node:test'; ${IMPORTS}`,
    ['--test', '--test-reporter=tap'],
    /# pass 2\n# fail 1/,
  ],
  [
    'Jest',
    'a.test.js',
    REQUIRES,
    [join(ROOT, 'node_modules/jest/bin/jest.js'), '-i', '--transform={}'],
    /1 failed, 2 passed/,
  ],
  [
    'Vitest',
    'a.test.mts',
    `import { test } from 'vitest'; ${IMPORTS}`,
    [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run'],
    /1 failed \| 2 passed/,
  ],
])('under %s, right tests pass and a wrong one fails with its difference', async (_, file, header, args, summary) => {
  const project = new Project({
    [file]: header + TESTS,
    'package.json': '{}',
    // Vitest would compile a linked package as the project's own code, unlike an installed one.
    'vitest.config.mjs': String.raw`export default { test: { server: { deps: { external: [/dist\/lib/] } } } };`,
  }).link('vitest');
  const { code, stdout, stderr } = await project.run(process.execPath, args, { NO_COLOR: '1' });
  expect(stdout + stderr).toMatch(summary);
  expect(stdout + stderr).toMatch(/Missing:\s+'absent'/);
  expect(code).toBe(1);
});
