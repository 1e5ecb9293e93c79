import { readdirSync } from 'node:fs';
import { findingsOf } from '../../../lib/cli/preview/findings';
import { previewOf, type Preview } from '../../../lib/cli/preview/rewrite';
import { JOB } from '../../../lib/dsl/job-definition';
import {
  csv,
  defineSink,
  defineSource,
  defineUnboundedSource,
  field,
  fixedWindows,
  jsonl,
  pipeline,
  schema,
  text,
  watchFiles,
  type PipelineRoot,
} from '../../../lib';
import { Project, succeeded } from '../../package/project';

const project = new Project({
  'films.csv': 'title,year\nAlien,1979\nHeat,19x5\nRan,1985\nUp,"never closed\n',
  'years.cjs': `
    const { csv, jsonl, option, pipeline } = require('millrace');
    const options = { token: option.secret().default('hunter2'), fails: option.boolean().default(false) };
    const job = pipeline({ options }, (p, { token, fails }) => {
      p.read(csv('films.csv'))
        .map(({ title }) => (fails && title === 'Heat' ? null.length : title + ' ' + token))
        .write(jsonl('out/years.jsonl'));
    });
    job.run().then(() => require('node:fs').writeFileSync('after.txt', ''));`,
  'clash.cjs': `
    const { option, pipeline } = require('millrace');
    module.exports = pipeline({ options: { preview: option.number() } }, (p, o) => ({ it: p.create([o.preview]) }));`,
}).link();

async function preview(limit: number, build: (p: PipelineRoot) => void) {
  const { folder } = new Project();
  let made!: Preview;
  const settings = { runner: 'direct', optimize: false, tempDir: folder };
  await (pipeline(build) as any)[JOB].execute(
    {},
    settings,
    (plan: any) => (made = previewOf(plan, limit, folder)).plan,
  );
  expect(readdirSync(folder)).toEqual([]);
  return findingsOf(made);
}

const untouchable = () => {
  const refuse = () => {
    throw new Error('The sink was used.');
  };
  return defineSink<unknown, null, null>({ name: 'vault', begin: refuse, open: refuse } as never);
};

describe('the command', () => {
  test('shows each step with secrets hidden, and neither it nor the script writes anything', async () => {
    const before = readdirSync(project.folder);
    const flags = ['--preview', '2', '--checkpoint-dir', 'kept', '--report', 'job.html'];
    const { stdout, stderr } = succeeded(await project.millrace('run', 'years.cjs', ...flags));
    expect(stdout.split('\n')).toEqual([
      'read films.csv (years.cjs:5): the first 2 elements',
      "  { title: 'Alien', year: '1979' }",
      "  { title: 'Heat', year: '19x5' }",
      'map (years.cjs:6): 2 elements',
      "  'Alien [secret]'",
      "  'Heat [secret]'",
      'write years.jsonl (years.cjs:7): would write 2 elements to out/years.jsonl',
      '',
    ]);
    expect(stderr).toMatch(/ignores --checkpoint-dir, --report[^]*Nothing was written/);
    expect(readdirSync(project.folder)).toEqual(before);
  });

  test('shows what led up to a failure', async () => {
    const { code, stdout, stderr } = await project.millrace('run', 'years.cjs', '--preview', '2', '--fails', '--json');
    expect(code).toBe(1);
    expect(stdout.split('\n', 3).map((line) => JSON.parse(line).count)).toEqual([2, 1, 1]);
    expect(stderr).toContain('Step "map" (years.cjs:6) failed at films.csv:3');
  });

  test("does not take the name from a pipeline's option", async () => {
    const clash = await project.millrace('run', 'clash.cjs', '--preview', '2');
    expect(clash).toMatchObject({ code: 2, stderr: expect.stringContaining("both Millrace's and the pipeline's") });
    expect((await project.millrace('run', 'clash.cjs', '--runner', 'direct', '--', '--preview', '2')).stdout).toBe(
      '2\n',
    );
  });
});

test('a source without an end is stopped and closed, and a sink is never touched', async () => {
  let isClosed = false;
  const counting = defineSource<number, null>({
    name: 'counting',
    split: () => [{ restriction: null }],
    *read() {
      try {
        for (let n = 0; ; n++) yield n;
      } finally {
        isClosed = true;
      }
    },
  });
  expect(await preview(25, (p) => p.read(counting).write(untouchable()))).toMatchObject([
    { count: 25, cut: true, elements: ['0', '1', '2', '3', '4', '5', '6', '7', '8', '9'] },
    { count: 25, step: 'write vault' },
  ]);
  expect(isClosed).toBe(true);
});

test('a step of several nodes shows only what leaves it, as it was at that moment', async () => {
  const findings = await preview(9, (p) => {
    const sorted = p.create([{ n: 2 }, { n: 1 }]).sortBy((each) => each.n);
    const [odd] = sorted.tap((each) => (each.n += 10)).partition((each) => each.n % 2 === 1);
    odd.keyBy(() => 'k').groupByKey();
  });
  expect(findings.map(({ step, output, elements }) => [step, output, ...elements])).toEqual([
    ['create', undefined, '{ n: 2 }', '{ n: 1 }'],
    ['sortBy', undefined, '{ n: 1 }', '{ n: 2 }'],
    ['tap', undefined, '{ n: 11 }', '{ n: 12 }'],
    ['partition', '0', '{ n: 11 }'],
    ['partition', '1', '{ n: 12 }'],
    ['keyBy', undefined, "[ 'k', { n: 11 } ]"],
    ['groupByKey', undefined, "[ 'k', [ { n: 11 } ] ]"],
  ]);
  expect(findings[0].cut).toBe(false);
});

test('bad records count, become dead letters whatever their share, and what lies beyond is not read', async () => {
  const Film = schema({ year: field.int32() });
  const findings = await preview(2, (p) => {
    const deadLetters = p.deadLetters({ maxShare: 0.01 });
    p.read(csv(project.path('films.csv'), { schema: Film }), { deadLetters });
    deadLetters.map((letter) => letter.element);
  });
  expect(findings.map(({ elements }) => elements)).toEqual([['{ year: 1979 }'], ["'Heat,19x5'"]]);
});

test('steps can read files, but not write or remove them', async () => {
  const [kept, made] = [project.path('films.csv'), project.path('made.txt')];
  const findings = await preview(1, (p) => {
    p.impulse().map(async (_, { files }) => {
      await Promise.all([files.write(made, 'a'), files.create(made).close(), files.remove(kept)]);
      return [await files.stat(made), (await files.readText(kept)).slice(0, 5)];
    });
  });
  expect(findings[1].elements).toEqual(["[ undefined, 'title' ]"]);
});

test('a plan that a run would refuse is refused', async () => {
  const twice = (p: PipelineRoot) => [1, 2].forEach(() => p.create(['a']).write(text(project.path('same.txt'))));
  await expect(preview(1, twice)).rejects.toThrow('both write');
});

describe('an unbounded source', () => {
  test('ends after its first records, which keep their times, and is never acknowledged', async () => {
    const acknowledge = jest.fn();
    // It has no end, and takes no notice of its limit.
    const seconds = defineUnboundedSource<number, null, number>({
      name: 'seconds',
      split: () => [{ id: 'only', restriction: null, offset: 0 }],
      read(_, offset, { emit }) {
        for (const second of [offset, offset + 1, offset + 2]) void emit(second);
        return { offset: offset + 3 };
      },
      timestamp: (second) => second * 1000,
      acknowledge,
    });
    const [read, , counted, written] = await preview(5, (p) => {
      p.read(seconds)
        .window(fixedWindows('3s'))
        .count()
        .write(jsonl(project.path('counts/*.jsonl')));
    });
    expect(read).toMatchObject({ cut: true, elements: ['0', '1', '2', '3', '4'] });
    expect(read.times![4]).toBe('1970-01-01T00:00:04Z');
    expect(counted.elements.map((count, at) => `${counted.times![at]} ${count}`).sort()).toEqual([
      '1970-01-01T00:00:00Z/1970-01-01T00:00:03Z 3',
      '1970-01-01T00:00:03Z/1970-01-01T00:00:06Z 2',
    ]);
    expect(written.count).toBe(2);
    expect(acknowledge).not.toHaveBeenCalled();
    expect(readdirSync(project.folder)).not.toContain('counts');
  });

  test('ends when it falls silent before it has given enough', async () => {
    const { folder } = new Project({ 'a.txt': 'weir\n', 'b.txt': 'sluice\n' });
    const [read] = await preview(9, (p) => void p.read(watchFiles(`${folder}/*.txt`, text)));
    expect(read.elements.toSorted()).toEqual(["'sluice'", "'weir'"]);
  });
});
