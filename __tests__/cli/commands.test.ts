import { cpSync, existsSync } from 'node:fs';
import { version } from '../../package.json';
import { BIN, Project, succeeded } from '../package/project';

const IMPORTS = `const { option, pipeline, text } = require('millrace');`;
const project = new Project({
  'greet.ts': `import { option, pipeline, text } from 'millrace';
    const options = {
      name: option.string().describe('who to greet'),
      times: option.number().default(2),
      token: option.secret().default('hunter2').env('GREET_TOKEN'),
    };
    export default pipeline({ name: 'greet', options }, (p, { name, times }) => {
      const lines = p.create(Array.from({ length: times }, (_, i) => i)).map((i, { metrics }) => {
        metrics.counter('greetings').inc();
        if (name === 'nobody') throw new RangeError('no one there');
        return name + i;
      });
      lines.write(text('greetings.txt'));
      return { lines };
    });
    setInterval(() => {}, 1000);`,
  'several.js': `${IMPORTS}
    exports.first = pipeline({ name: 'one' }, (p) => ({ a: p.create([1]) }));
    exports.second = pipeline({ name: 'two' }, (p) => ({ a: p.create([2]), b: p.create([3n]) }));`,
  'private.js': `${IMPORTS} pipeline((p) => ({ a: p.create(['only']) }));`,
  'clash.js': `${IMPORTS}
    const options = { memory: option.string().default('none'), version: option.string().default('0') };
    module.exports = pipeline({ options }, (p, o) => ({ a: p.create([o.memory + o.version]) }));`,
  'many.js': `${IMPORTS} module.exports = pipeline((p) => ({ a: p.create([...Array(200000).keys()]) }));`,
  'to-stdout.js': `${IMPORTS}
    module.exports = pipeline((p) => void p.create([...Array(200000).keys()]).map(String).write(text('-')));`,
  'leaks.js': `${IMPORTS}
    pipeline({ options: { token: option.secret() } }, (p, { token }) => { throw new Error('refused ' + token); });`,
  'empty.js': '',
  'notes.txt': '',
  'throws.js': `\nthrow new TypeError('broken at load');`,
  'syntax.ts': 'const a = ;',
}).link();

describe('run', () => {
  test('prints data to stdout and a summary to stderr, and ends although a handle is open', async () => {
    const { stdout, stderr } = succeeded(await project.millrace('run', '--workers', '2', 'greet.ts', '--name', 'Ada'));
    expect(stdout).toBe('"Ada0"\n"Ada1"\n');
    expect(stderr).toMatch(/^greet finished in [\d.]+ s\n {2}wrote greetings.txt\n.*\n {2}greetings: 2\n/m);
    expect(project.lines('greetings.txt')).toEqual(['Ada0', 'Ada1']);
  });

  test.each([
    ['several.js#first', '1\n'],
    ['several.js#two', '{"output":"a","element":2}\n{"output":"b","element":"3"}\n'],
    ['private.js', '"only"\n'],
    ['clash.js --workers 1 --version 2 -- --memory lots', '"lots2"\n'],
  ])('%s prints its outputs', async (line, stdout) => {
    expect(succeeded(await project.millrace('run', ...line.split(' '))).stdout).toBe(stdout);
  });

  test('a failed job exits with 1, and names the step, the line and the cause', async () => {
    const { code, stdout, stderr } = await project.millrace('run', 'greet.ts', '--name', 'nobody');
    expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
    expect(stderr).toMatch(/^Step .*greet\.ts:8[^]*no one there[^]*greet\.ts:10/);
    expect(stderr).not.toContain('JobError');
  });

  test.each([
    ['throws.js', /TypeError: broken at load\n +at .*throws\.js:2/],
    ['syntax.ts', /syntax\.ts:1:10: ERROR: Unexpected ";"\n$/],
  ])('%s, which does not load, exits with 1', async (file, message) => {
    expect(await project.millrace('run', file)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  });

  test('an error from build does not show a secret', async () => {
    const { code, stderr } = await project.millrace('run', 'leaks.js', '--token', 'hunter2');
    expect([code, stderr.split('\n')[0]]).toEqual([1, 'Error: refused [secret]']);
  });

  test('all of a large output reaches the reader', async () => {
    const lines = succeeded(await project.millrace('run', 'many.js')).stdout.split('\n');
    expect([lines.length, lines.at(-2)]).toEqual([200001, '199999']);
  });

  test.each(['many.js', 'to-stdout.js'])('a reader that leaves %s early is no error', async (file) => {
    const script = `"${process.execPath}" "${BIN}" run ${file} | head -1`;
    const { stdout, stderr } = succeeded(await project.run('bash', ['-o', 'pipefail', '-c', script]));
    expect(stdout).toBe('0\n');
    expect(stderr).toMatch(/^((many|to-stdout) .*\n| {2}.*\n)*$/);
  });
});

test.each([
  ['run greet.ts', /^Missing option name \(--name\): who to greet\n$/],
  ['run greet.ts --nme Ada', /^Unknown flag --nme\. Did you mean --name\?\n$/],
  ['run greet.ts --name Ada --times two', /^Flag --times must be a number/],
  ['run greet.ts --name Ada --workers none', /^Flag --workers must be a whole number/],
  ['run greet.ts --workers', /--workers <count>' argument missing/],
  ['run greet.ts --name Ada --report --show-data', /^Flag --report needs a value/],
  ['run greet.ts --temp-dir --name Ada', /^Flag --temp-dir needs a value/],
  ['schema greet.ts --null-value --no-header', /^Flag --null-value needs a value/],
  ['run clash.js --memory lots', /^Flag --memory is both Millrace's and the pipeline's option memory/],
  ['run several.js', /several pipelines.*several\.js#first, several\.js#second/],
  ['run several.js#third', /has no pipeline third/],
  ['run empty.js', /empty\.js defines no pipeline/],
  ['run gone.ts', /^There is no file gone\.ts/],
  ['run notes.txt', /^notes\.txt is not TypeScript or JavaScript/],
  ['run greet.ts --no-optimize=1', /^Flag --no-optimize takes no value/],
  ['run', /^Name the pipeline's file first/],
  ['rnu greet.ts', /unknown command 'rnu'/],
])('"%s" is wrong usage', async (line, message) => {
  const ended = await project.millrace(...line.split(' '));
  expect(ended).toEqual({ code: 2, stdout: '', stderr: expect.stringMatching(message) });
});

test("--help lists a pipeline's options, and no secret", async () => {
  const { stdout } = succeeded(await project.millrace('run', 'greet.ts', '--help'));
  expect(stdout).toMatch(/--workers <count>[^]*--name <string> +who to greet \(required\)\n.*\(default: 2\)/);
  expect(stdout).toMatch(/--token <secret> +\(has a default; env: GREET_TOKEN\)/);
  expect(stdout).not.toContain('hunter2');
});

test('--help and --version need no file', async () => {
  expect(succeeded(await project.millrace('--help')).stdout).toMatch(/run[^]*explain[^]*check/);
  expect(succeeded(await project.millrace('run', '-h')).stdout).toContain('--temp-dir');
  expect(succeeded(await project.millrace('--version')).stdout).toBe(`${version}\n`);
});

test('explain needs no options, and runs nothing', async () => {
  const fresh = new Project({ 'greet.ts': project.read('greet.ts') }).link();
  expect(succeeded(await fresh.millrace('explain', 'greet.ts')).stdout).toContain('greet.ts:8');
  expect(existsSync(fresh.path('greetings.txt'))).toBe(false);
});

test('a checkout that is not built says so', async () => {
  const unbuilt = new Project();
  cpSync(BIN, unbuilt.path('bin/millrace.js'));
  expect(await unbuilt.node('bin/millrace.js')).toMatchObject({ code: 1, stderr: expect.stringMatching(/not built/) });
});

describe('check', () => {
  const loose = 'export const twice = (n) => n * 2;';

  test('is strict without a tsconfig.json, and follows imports', async () => {
    const folder = new Project({ 'a.ts': `import './b'; import 'millrace'; await 1;`, 'b.ts': loose }).link();
    const { code, stdout, stderr } = await folder.millrace('check', 'a.ts');
    expect({ code, stderr }).toEqual({ code: 1, stderr: '1 type error in a.ts and its imports.\n' });
    expect(stdout).toMatch(/^b\.ts\(1,23\): error TS7006/);
  });

  test("uses the nearest tsconfig.json and its declarations, but not its project's other files", async () => {
    const folder = new Project({
      'app/tsconfig.json': '{ "compilerOptions": { "strict": false, "composite": true, "lib": ["es5"] } }',
      'app/globals.d.ts': 'declare const BUILD: number;',
      'app/src/a.ts': `${loose} twice(BUILD);`,
      'app/src/other.ts': 'const n: number = "one";',
    });
    expect(await folder.millrace('check', 'app/src/a.ts')).toMatchObject({ code: 0, stdout: '' });
  });
});
