// Runs the manual. To run one page: npx jest __tests__/docs -t docs/guide.md
//
//   ```ts                 a whole module, run in an empty folder and type-checked
//   ```ts fragment        neither run nor type-checked
//   ```sh run             run by bash in an empty folder, with the checkout's bin/ and samples/ beside it
//   ```csv file=NAME      written into the folder of every later example on the page; a ts file is type-checked too
//   ```text output        what the example before it printed to stdout
//   ```text output=NAME   what it left in that file; add `unordered` to either if lines may come in any order
import { transformSync } from '@swc/core';
import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { BIN, Project, ROOT, succeeded } from '../package/project';
import { anchorsOf, examplesOf, isTypeScript, pagesIn, relativeLinksOf, runs, type Example } from './pages';

/** These run through tsx, as a reader runs them. The rest are compiled first, which takes half the time. */
const THROUGH_TSX = ['README.md', 'docs/guide.md'];
const SHELL_PRELUDE = `
  millrace() { "${process.execPath}" "${BIN}" "$@"; }
  npx() { if [ "$1" = millrace ]; then "$@"; else "${ROOT}/node_modules/.bin/$1" "\${@:2}"; fi; }`;

const pages = pagesIn(ROOT);
const examples = pages.flatMap((page) => examplesOf(ROOT, page));
const workspace = new Project({ 'package.json': '{ "type": "module" }' });

const folderOf = ({ place }: Example) => place.replace(/\W/g, '-');
const moduleOf = (example: Example) => `${folderOf(example)}/${example.block.marks.file ?? 'example.ts'}`;

beforeAll(() => {
  workspace.link(...readdirSync(join(ROOT, 'node_modules')).filter((name) => !name.startsWith('.')));
  for (const example of examples) {
    const script = isTypeScript(example.block) ? moduleOf(example) : `${folderOf(example)}/example.sh`;
    workspace.write({ [script]: example.block.text });
    for (const [name, text] of Object.entries(example.files)) {
      workspace.write({ [`${folderOf(example)}/${name}`]: text });
    }
  }
});

function commandFor(example: Example): string {
  const folder = workspace.path(folderOf(example));
  if (example.block.language === 'sh') {
    for (const name of ['bin', 'samples']) symlinkSync(join(ROOT, name), join(folder, name));
    return `${SHELL_PRELUDE}\n${example.block.text}`;
  }
  const importsTypeScript = Object.keys(example.files).some((name) => /\.[cm]?ts$/.test(name));
  if (THROUGH_TSX.includes(example.page) || (importsTypeScript && /['"]\.\//.test(example.block.text))) {
    return `"${process.execPath}" --import tsx example.ts`;
  }
  const { code } = transformSync(example.block.text, {
    sourceFileName: 'example.ts',
    sourceMaps: 'inline',
    jsc: { target: 'es2022', parser: { syntax: 'typescript' } },
  });
  workspace.write({ [`${folderOf(example)}/example.js`]: code });
  return `"${process.execPath}" --enable-source-maps example.js`;
}

function comparable(text: string, unordered: boolean): string {
  const lines = text.trimEnd().split(/\r?\n/);
  return (unordered ? lines.sort() : lines).join('\n');
}

describe('the example at', () => {
  for (const example of examples.filter(({ block }) => runs(block))) {
    test(`${example.place} runs, and gives the output shown`, async () => {
      const script = `cd ${folderOf(example)}\n${commandFor(example)}`;
      const { stdout } = succeeded(await workspace.run('bash', ['-e', '-o', 'pipefail', '-c', script]));
      for (const { marks, text } of example.outputs) {
        const actual = marks.output ? workspace.read(`${folderOf(example)}/${marks.output}`) : stdout;
        expect(comparable(actual, 'unordered' in marks)).toBe(comparable(text, 'unordered' in marks));
      }
    });
  }
});

test('every TypeScript example type-checks', async () => {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    target: 'ES2022',
    lib: ['ES2023'],
    module: 'Node16',
    allowImportingTsExtensions: true,
    types: ['node', 'jest'],
  };
  const files = examples.filter(({ block }) => isTypeScript(block)).map(moduleOf);
  workspace.write({ 'check.json': JSON.stringify({ compilerOptions, files }) });
  const { stdout, code } = await workspace.node(require.resolve('typescript/bin/tsc'), '-p', 'check.json');
  expect({ stdout, code }).toEqual({ stdout: '', code: 0 });
});

test.each(pages)('every relative link in %s leads somewhere', (page) => {
  const broken = relativeLinksOf(readFileSync(join(ROOT, page), 'utf8')).filter((link) => {
    const [path, anchor] = link.split('#');
    const target = path ? join(ROOT, dirname(page), decodeURI(path)) : join(ROOT, page);
    if (!existsSync(target)) return true;
    return anchor !== undefined && target.endsWith('.md') && !anchorsOf(readFileSync(target, 'utf8')).includes(anchor);
  });
  expect(broken).toEqual([]);
});
