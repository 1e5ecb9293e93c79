import type { Invocation } from '../../lib/cli/invocation';
import { toJson } from '../../lib/cli/stdout';
import { optionsFrom } from '../../lib/cli/pipeline-flags';
import { settingsFrom } from '../../lib/cli/flags';
import { option } from '../../lib/dsl/options/option';

const specs = {
  inputPath: option.string(),
  offset: option.number(),
  dry: option.boolean(),
  tags: option.list(),
  shape: option.json(),
  token: option.secret(),
  rows: option.feed(),
};
const invocation = (line: string) =>
  ({ command: 'run', flags: {}, pipelineWords: line.split(' ') }) as unknown as Invocation;

describe("a pipeline's flags", () => {
  test.each([
    ['--input-path a=b --offset -5', { inputPath: 'a=b', offset: -5 }],
    ['--input-path=--odd= --dry', { inputPath: '--odd=', dry: true }],
    ['--input-path - --no-dry', { inputPath: '-', dry: false }],
    ['--dry false --offset 1 --offset 2', { dry: false, offset: 2 }],
    ['--tags a,b --tags c --shape null', { tags: ['a', 'b', 'c'], shape: null }],
    ['--input-path -x --dry=false --offset=-1e3', { inputPath: '-x', dry: false, offset: -1000 }],
    ['--no-dry false --token -', { dry: true, token: '-' }],
    ['--tags= --input-path=', { tags: [], inputPath: '' }],
  ])('%s is read', (line, options) => {
    expect(optionsFrom(invocation(line), specs)).toEqual(options);
  });

  test.each([
    ['--offset ten', "Flag --offset must be a number, but is 'ten'."],
    ['--offset --dry', 'Flag --offset needs a value.'],
    ['--dry --offset', 'Flag --offset needs a value.'],
    ['--dry maybe', "Flag --dry must be true or false, but is 'maybe'."],
    ['loose --dry', "Unexpected argument 'loose'. Options are"],
    ['-d', 'Unknown flag -d.'],
    ['--shape {a:1}', "Flag --shape must be valid JSON, but is '{a:1}'."],
    ['--inputPath a', 'Unknown flag --inputPath. Did you mean --input-path?'],
    ['--worker 2', 'Unknown flag --worker. Did you mean --workers?'],
    ['--tokn=hunter2', 'Unknown flag --tokn. Did you mean --token?'],
    ['--rows 1', 'Unknown flag --rows. Add --help to list the flags.'],
    ['--workers 2', `Flag --workers is Millrace's, not the pipeline's: put it before "--".`],
    ['--input-path a.csv b.csv', "Unexpected argument 'b.csv' after --input-path. Quote a value"],
    ['--token open sesame', 'Unexpected argument after --token.'],
  ])('%s is refused', (line, message) => {
    expect(() => optionsFrom(invocation(line), specs)).toThrow(message);
  });

  test('a list flag replaces the list that a script passed', () => {
    expect(optionsFrom(invocation('--tags b'), specs, { tags: ['a'], offset: 1 })).toEqual({ tags: ['b'], offset: 1 });
  });

  test('an option may have a name that commander treats specially', () => {
    const odd = { noColor: option.string(), help: option.boolean(), x: option.number(), 'a,b': option.string() };
    const options = optionsFrom(invocation('--no-color red --help --x 1 --a,b c'), odd);
    expect(options).toEqual({ noColor: 'red', help: true, x: 1, 'a,b': 'c' });
  });

  test('two options cannot share a flag', () => {
    const twins = { userId: option.string(), userID: option.string() };
    expect(() => optionsFrom(invocation('--user-id 1'), twins)).toThrow('userId and userID are both --user-id');
  });
});

describe("Millrace's flags", () => {
  test('each gives its setting', () => {
    const flags = {
      '--runner': 'local',
      '--workers': '3',
      '--memory': '256M',
      '--temp-dir': 't',
      '--checkpoint-dir': 'c',
      '--attempts': '2',
      '--task-timeout': '5m',
      '--no-optimize': '',
    };
    expect(
      settingsFrom(Object.fromEntries(Object.entries(flags).map(([flag, text]) => [flag, [text]])), {
        pool: {} as any,
        attempts: 9,
      }),
    ).toEqual({
      runner: 'local',
      workers: 3,
      memory: '256M',
      tempDir: 't',
      checkpointDir: 'c',
      attempts: 2,
      taskTimeout: '5m',
      optimize: false,
    });
  });

  test('one that repeats keeps every value', () => {
    const { spark } = settingsFrom({ '--conf': ['a=1', 'b=2=3'] });
    expect(spark).toEqual({ conf: { a: '1', b: '2=3' } });
  });

  test("a runner's flags add to what the script passed, and another runner drops that", () => {
    const passed = {
      runner: 'dataflow',
      dataflow: { project: 'p', region: 'r' },
      beam: { pipelineOptions: { a: '1' } },
    } as const;
    const given = {
      '--runner': ['dataflow'],
      '--region': ['x', 'y'],
      '--no-public-ips': [''],
      '--pipeline-option': ['b=2', 'c=3'],
    };
    expect(settingsFrom(given, passed)).toEqual({
      runner: 'dataflow',
      dataflow: { project: 'p', region: 'y', publicIps: false },
      beam: { pipelineOptions: { a: '1', b: '2', c: '3' } },
    });
    expect(settingsFrom({ '--runner': ['local'] }, passed)).toEqual({ runner: 'local' });
  });

  test.each(['--runner far', '--workers 0', '--workers 1.5', '--memory lots', '--task-timeout 0'])(
    '%s is refused by name',
    (line) => {
      const [flag, text] = line.split(' ');
      expect(() => settingsFrom({ [flag]: [text] })).toThrow(new RegExp(`^Flag ${flag} must be .* '${text}'`));
    },
  );
});

test('printed JSON keeps what JSON has no form for', () => {
  const value = [2n ** 64n, NaN, new Map([[1, new Set(['a'])]]), Buffer.from('hi'), new Int16Array([1]), new Date(0)];
  expect(toJson(value)).toBe('["18446744073709551616","NaN",[[1,["a"]]],"aGk=",[1],"1970-01-01T00:00:00.000Z"]');
});
