import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { workerExecArgv } from '../../lib/loading/exec-argv';
import { Project, ROOT, succeeded } from '../package/project';

const LOAD = `
  const Module = require('node:module');
  let importHooked = false;
  for (const name of ['register', 'registerHooks'].filter((name) => name in Module)) {
    const register = Module[name];
    Module[name] = (...args) => ((importHooked = true), register(...args));
  }
  const { loadModule } = require(${JSON.stringify(join(ROOT, 'dist/lib/loading/load-module'))});
  loadModule(process.argv[2]).then(async (exports) => {
    await loadModule(process.argv[2]);
    const hooks = [require.extensions['.ts'] && 'cjs', importHooked && 'esm'].filter(Boolean).join('+');
    console.log(JSON.stringify({ value: await exports.value, hooks, evaluated: globalThis.evaluated }));
  });`;
const COUNT = '(globalThis.evaluated ??= []).push';
const ESM = { 'package.json': '{ "type": "module" }' };
const PATHS = '{ "compilerOptions": { "paths": { "@app/*": ["./src/*"] } } }';

function load(entry, files, flags: string[] = []) {
  return new Project({ 'package.json': '{}', 'load.cjs': LOAD, ...files }).node(...flags, 'load.cjs', entry);
}

async function loaded(entry, files, flags?: string[]) {
  return JSON.parse(succeeded(await load(entry, files, flags)).stdout);
}

describe('loadModule', () => {
  const typed = `${COUNT}('helper'); export default 7 as number;`;
  const imports = (specifier) => `import n from '${specifier}'; ${COUNT}('main'); export const value = n;`;
  const requires = (specifier) => `const n = require('${specifier}').default; ${COUNT}('main'); exports.value = n;`;
  const awaits = `import n from './h'; ${COUNT}('main'); export const value = await Promise.resolve(n);`;
  const commonJs = `${COUNT}('helper'); exports.default = 7;`;
  const esModule = `${COUNT}('helper'); export default 7;`;

  test.each([
    ['CommonJS .js', '', 'm.js', { 'm.js': requires('./h'), 'h.js': commonJs }],
    ['.cjs in an ES project', '', 'm.cjs', { ...ESM, 'm.cjs': requires('./h.cjs'), 'h.cjs': commonJs }],
    ['ES .js', '', 'm.js', { ...ESM, 'm.js': `import 'node:fs'; ${imports('./h.js')}`, 'h.js': esModule }],
    ['.mjs', '', 'm.mjs', { 'm.mjs': imports('./h.mjs'), 'h.mjs': esModule }],
    ['CommonJS .ts', 'cjs', 'm.ts', { 'm.ts': imports('./h.js'), 'h.ts': typed }],
    ['.cts in an ES project', 'cjs', 'm.cts', { ...ESM, 'm.cts': imports('./h.cjs'), 'h.cts': typed }],
    ['.js that requires TypeScript', 'cjs', 'm.js', { 'm.js': requires('./h'), 'h.ts': typed }],
    ['.js with imports in a CommonJS project', 'cjs', 'm.js', { 'm.js': imports('./h'), 'h.js': esModule }],
    ['ES .ts', 'cjs+esm', 'm.ts', { ...ESM, 'm.ts': imports('./h.js'), 'h.ts': typed }],
    ['.mts', 'cjs+esm', 'm.mts', { 'm.mts': imports('./h.mjs'), 'h.mts': typed }],
    ['top-level await in a CommonJS project', 'cjs+esm', 'm.ts', { 'm.ts': awaits, 'h.ts': typed }],
    [
      '.mjs that leads to TypeScript',
      'cjs+esm',
      'm.mjs',
      { 'm.mjs': imports('./via.mjs'), 'via.mjs': "export { default } from './h.mjs';", 'h.mts': typed },
    ],
    [
      'paths of the nearest tsconfig, in CommonJS',
      'cjs',
      'app/m.ts',
      { 'app/tsconfig.json': PATHS, 'app/m.ts': imports('@app/h'), 'app/src/h.ts': typed },
    ],
    [
      'paths of the nearest tsconfig, in an ES project',
      'cjs+esm',
      'app/m.ts',
      { ...ESM, 'app/tsconfig.json': PATHS, 'app/m.ts': imports('@app/h.js'), 'app/src/h.ts': typed },
    ],
    ['a computed require', 'cjs+esm', 'm.js', { 'm.js': requires(".' + '/h"), 'h.ts': typed }],
    [
      'TypeScript through createRequire',
      'cjs+esm',
      'm.mjs',
      {
        'm.mjs': `import { createRequire } from 'node:module'; const load = createRequire(import.meta.url);
          export const value = load('./h').default; ${COUNT}('main');`,
        'h.ts': typed,
      },
    ],
    [
      'JavaScript that only mentions TypeScript',
      '',
      'm.mjs',
      { 'm.mjs': `// import './h.ts'\n"import('./h.ts')"; ${imports('./h.mjs')}`, 'h.mjs': esModule },
    ],
    ['a folder with an awkward name', 'cjs', 'a b#é/m.ts', { 'a b#é/m.ts': imports('./h'), 'a b#é/h.ts': typed }],
  ])('loads %s once, with the hooks "%s"', async (_name, hooks, entry, files) => {
    expect(await loaded(entry, files)).toEqual({ value: 7, hooks, evaluated: ['helper', 'main'] });
  });

  test('lets CommonJS import() TypeScript, and shares the module with require', async () => {
    const main = `import first from './h'; export const value = import('./h.js').then((h) => h.default + first);`;
    expect(await loaded('m.ts', { 'm.ts': main, 'h.ts': typed })).toMatchObject({ value: 14, evaluated: ['helper'] });
  });

  test('starts no loader thread for import() of a built-in or of a type', async () => {
    const main = `export const value: Promise<import('./h').Text> = import('node:path').then((path) => path.sep);`;
    expect(await loaded('m.ts', { 'm.ts': main })).toEqual({ value: '/', hooks: 'cjs' });
  });

  test.each([{}, ESM])('works in a process started with tsx (%j)', async (manifest) => {
    const flags = ['--import', pathToFileURL(join(ROOT, 'node_modules/tsx/dist/loader.mjs')).href];
    const files = { ...manifest, 'm.ts': imports('./h.js'), 'h.ts': typed };
    expect(await loaded('m.ts', files, flags)).toMatchObject({ value: 7, evaluated: ['helper', 'main'] });
  });

  test.each(['m.ts', 'm.mts'])('shows the TypeScript line in a stack from %s', async (entry) => {
    const { stderr } = await load(entry, { [entry]: 'interface A {\n  a: 1;\n}\n\nthrow new Error("no");' });
    expect(stderr).toContain(`${entry}:5:`);
  });

  test('says what to do about top-level await in a required file', async () => {
    const { stderr } = await load('m.ts', { 'm.ts': imports('./h'), 'h.ts': 'export default await 7;' });
    expect(stderr).toMatch(/h\.ts uses top-level await, but is loaded as CommonJS\.\nMove the await/);
  });

  test('reports a missing import as Node does', async () => {
    expect((await load('m.js', { 'm.js': requires('./gone') })).stderr).toContain("Cannot find module './gone'");
  });
});

describe('workerExecArgv', () => {
  const tsx = '--require /p/node_modules/tsx/dist/preflight.cjs --import file:///p/node_modules/tsx/dist/loader.mjs';

  test.each([
    ['--max-old-space-size=512 --conditions dev -r dotenv/config --import=./otel.mjs', 'the same'],
    ['--inspect --inspect-brk=9230 --inspect-port 9231 --expose-gc', '--expose-gc'],
    ['--input-type module -e run() --no-warnings --print=1 -p 2', '--no-warnings'],
    ['--test --test-reporter spec --watch --watch-path src --experimental-test-coverage', ''],
    ['--cpu-prof --cpu-prof-dir out --prof --heap_prof', ''],
    [`${tsx} --import tsx --require=tsx/cjs --enable-source-maps`, '--enable-source-maps'],
    ['--import tsx --import ./setup.ts', 'the same'],
  ])('turns "%s" into "%s"', (driver, worker) => {
    expect(workerExecArgv(driver.split(' ')).join(' ')).toBe(worker === 'the same' ? driver : worker);
  });
});
