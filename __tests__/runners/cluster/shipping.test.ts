// A user's project runs in a process of its own. The project is moved away before any task runs, as no executor has it.
import { transformSync } from '@swc/core';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Project, succeeded, type Ended } from '../../package/project';

const TOY = transformSync(readFileSync(join(__dirname, 'toy-runner.ts'), 'utf8'), {
  jsc: { target: 'es2022', parser: { syntax: 'typescript' } },
  module: { type: 'commonjs' },
}).code;

/** Every scratch and program folder of the toy goes when the process does. */
const RUNNER = `
  const fs = require('node:fs');
  globalThis.afterAll = (cleanUp) => process.on('exit', cleanUp);
  const toy = require('./toy.cjs').toyRunner();
  exports.runner = { ...toy, async start(job) {
    const session = await toy.start(job);
    const app = require('node:path').join(__dirname, 'app');
    const shipped = fs.readdirSync(toy.lastProgram + '/files' + __dirname, { recursive: true, withFileTypes: true });
    const names = shipped.filter((file) => file.isFile()).map((file) => (file.parentPath ?? file.path).split(__dirname)[1] + '/' + file.name);
    fs.writeFileSync(__dirname + '/shipped.json', JSON.stringify(names.filter((name) => !name.includes('/millrace/')).sort()));
    const { run } = session;
    session.run = (stage) => {
      if (fs.existsSync(app)) fs.renameSync(app, app + '-gone');
      return run.call(session, stage);
    };
    process.on('exit', () => fs.renameSync(app + '-gone', app));
    return session;
  } };`;

function projectWith(files: Record<string, string>): Project {
  const app = Object.entries(files).map(([name, content]) => [`app/${name}`, content]);
  return new Project({ ...Object.fromEntries(app), 'toy.cjs': TOY, 'runner.cjs': RUNNER }).link();
}

function run(project: Project, entry: string, settings: object = {}): Promise<Ended> {
  project.write({
    'main.cjs': `
      const { loadModule } = require('./node_modules/millrace/dist/lib/loading/load-module.js');
      loadModule(__dirname + '/app/${entry}')
        .then(({ job }) => job.run({}, { runner: require('./runner.cjs').runner, ...${JSON.stringify(settings)} }))
        .then(({ outputs }) => console.log(JSON.stringify(outputs.out)), (error) => console.log(JSON.stringify(error.message)));`,
  });
  return project.node('main.cjs');
}

const printed = async (ending: Promise<Ended>) => JSON.parse(succeeded(await ending).stdout);
const jobThatGives = (expression: string, imports = '') =>
  `import { pipeline } from 'millrace';\n${imports}\nexport const job = pipeline((p) => ({ out: p.impulse().map(async () => ${expression}) }));`;
const manifest = (fields: object) => JSON.stringify({ version: '1.0.0', ...fields });

test.each(['commonjs', 'module'])(
  'a %s project ships its imports and their packages, and nothing else',
  async (type) => {
    const imports = `
    import { shout } from '@/shout'; import data from './data.json'; import outer from 'outer'; import { shared } from 'shared';
    import type { Never } from './types';
    import './other-pipeline.js';`;
    const project = projectWith({
      'package.json': manifest({ type }),
      'tsconfig.json': '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } }',
      'job.ts': jobThatGives(
        `[shout(data.word), outer, shared, (await import('./late.js')).late, import.meta.url.includes('/app/job.')]`,
        imports,
      ),
      'other-pipeline.ts': `import { pipeline } from 'millrace'; export default pipeline((p) => { p.impulse(); });`,
      'lib/shout.ts': 'export const shout = (word: string): string => word.toUpperCase();',
      'late.ts': `export const late = 'late';`,
      'types.ts': 'export type Never = never;',
      'data.json': '{ "word": "weir" }',
      'node_modules/outer/package.json': manifest({
        dependencies: { inner: '1' },
        optionalDependencies: { absent: '1' },
      }),
      'node_modules/outer/index.js': `module.exports = require('in' + 'ner');`,
      'node_modules/inner/package.json': manifest({}),
      'node_modules/inner/index.js': `module.exports = 'inner';`,
      'node_modules/unused/package.json': manifest({}),
      'packages/shared/package.json': manifest({ type: 'module', exports: './index.ts' }),
      'packages/shared/index.ts': `import word from './word.js'; export const shared: string = word;`,
      'packages/shared/word.ts': `export default 'shared';`,
      ...Object.fromEntries(
        ['.env', '.npmrc', 'key.pem', 'unused.ts', 'packages/shared/.env', 'node_modules/outer/.env.local'].map(
          (name) => [name, ''],
        ),
      ),
    });
    symlinkSync('../packages/shared', project.path('app/node_modules/shared'));
    expect(await printed(run(project, 'job.ts'))).toEqual([['WEIR', 'inner', 'shared', 'late', true]]);
    const compiled = ['job', 'late', 'lib/shout', 'other-pipeline', 'packages/shared/index', 'packages/shared/word'];
    const copied = ['inner', 'outer'].flatMap((name) => [
      `node_modules/${name}/index.js`,
      `node_modules/${name}/package.json`,
    ]);
    const expected = [...compiled.map((name) => `${name}.${type === 'module' ? 'mjs' : 'cjs'}`), ...copied];
    expect(JSON.parse(project.read('shipped.json'))).toEqual(expected.map((name) => `/app/${name}`).sort());
  },
);

test('a CommonJS project may await at its top level, and packages may be linked as pnpm links them', async () => {
  const store = 'node_modules/.pnpm';
  const project = projectWith({
    'job.ts': jobThatGives(
      '[word, outer]',
      `import first from './first'; import outer from 'outer'; const word = await first;`,
    ),
    'first.ts': `export default Promise.resolve('awaited');`,
    [`${store}/outer@1/node_modules/outer/package.json`]: manifest({ dependencies: { inner: '1' } }),
    [`${store}/outer@1/node_modules/outer/index.js`]: `module.exports = require('inner');`,
    [`${store}/inner@1/node_modules/inner/package.json`]: manifest({}),
    [`${store}/inner@1/node_modules/inner/index.js`]: `module.exports = 'inner';`,
  });
  symlinkSync('.pnpm/outer@1/node_modules/outer', project.path('app/node_modules/outer'));
  symlinkSync('../../inner@1/node_modules/inner', project.path('app', store, 'outer@1/node_modules/inner'));
  expect(await printed(run(project, 'job.ts'))).toEqual([['awaited', 'inner']]);
});

test('files and packages that no import names are missing, with a hint, until they are shipped', async () => {
  const project = projectWith({
    'job.ts': jobThatGives(
      `[require('node:fs').readFileSync(__dirname + '/data/a.txt', 'utf8'), module.require('hidden')]`,
    ),
    'node_modules/hidden/package.json': manifest({}),
    'node_modules/hidden/index.js': `module.exports = require('./dist/node_modules/bundled.js');`,
    'node_modules/hidden/dist/node_modules/bundled.js': `module.exports = 'hidden';`,
    ...{ 'data/secrets/token.txt': '', 'data/my-service-account.json': '' },
    ...{ 'data/a.txt': 'a', 'data/.env': '', 'data/server.key': '', 'data/credentials.json': '' },
  });
  symlinkSync('.env', project.path('app/data/settings.txt'));
  expect(await printed(run(project, 'job.ts'))).toMatch(
    /ENOENT.*\/app\/data\/a\.txt[^]*\/app\/job\.ts:3:[^]*Add other files and packages with --ship/,
  );
  expect(await printed(run(project, 'job.ts', { ship: ['app/data', 'hidden'] }))).toEqual([['a', 'hidden']]);
  expect(JSON.parse(project.read('shipped.json')).filter((name: string) => name.includes('/data/'))).toEqual([
    '/app/data/a.txt',
  ]);
  expect(await printed(run(project, 'job.ts', { ship: ['./nothing'] }))).toMatch(/Cannot ship \.\/nothing/);
});

test('a native addon that does not fit the executor is named, with what to do', async () => {
  const project = projectWith({
    'job.ts': jobThatGives(`require('native')`),
    'node_modules/native/package.json': manifest({ main: 'binding.node' }),
    'node_modules/native/binding.node': 'built for another system'.repeat(10),
  });
  expect(await printed(run(project, 'job.ts'))).toMatch(
    /The native addon binding\.node does not load on this executor \(\w+-\w+, Node \d+\)[^]*npm install --os=linux/,
  );
});

test('an input that only the driver can see is explained, also where its path comes from __dirname', async () => {
  const project = projectWith({
    'job.ts': `import { pipeline, text } from 'millrace'; export const job = pipeline((p) => ({ out: p.read(text(__dirname + '/in/a.txt')) }));`,
    'in/a.txt': 'a\n',
  });
  expect(await printed(run(project, 'job.ts'))).toMatch(
    /The executor on \S+ cannot see \S+a\.txt\. On a cluster, use a URL/,
  );
});

test("a step's relative paths start in the driver's working folder, unless they name what was shipped", async () => {
  const project = projectWith({
    'job.ts': `import { pipeline } from 'millrace';
      export const job = pipeline((p) => ({
        out: p.impulse().map(async (_, { files }) => {
          await files.write('shared/copy.txt', await files.readText('shared/in.txt'));
          const counts = [(await files.match('shared/*.txt')).length, (await files.match('app/data/*')).length];
          return [await files.readText('app/data/a.txt'), ...counts];
        }),
      }));`,
    'data/a.txt': 'shipped',
  });
  project.write({ 'shared/in.txt': 'shared' });
  expect(await printed(run(project, 'job.ts', { ship: ['app/data'] }))).toEqual([['shipped', 2, 1]]);
  expect(project.read('shared/copy.txt')).toBe('shared');
});

test.each([`text(__dirname + '/out/a.txt')`, `wholeFiles(__dirname + '/out')`])(
  'an output that only the driver can see fails the first task: %s',
  async (sink) => {
    const project = projectWith({
      'job.ts': `import { pipeline, text, wholeFiles } from 'millrace';
        export const job = pipeline((p) => p.create([{ path: 'a.txt', text: 'a' }]).write(${sink}));`,
    });
    expect(await printed(run(project, 'job.ts'))).toMatch(
      /^Step "write [^]*The executor on \S+ cannot see the driver's \S+\/app\/out\.\nOn a cluster, use a URL/,
    );
  },
);
