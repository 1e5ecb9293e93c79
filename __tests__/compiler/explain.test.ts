import {
  fixedWindows,
  option,
  pipeline,
  text,
  ticker,
  timer,
  UsageError,
  type JobGraph,
  type PCollection,
} from 'millrace';
import { Project, succeeded } from '../package/project';

const clean = (lines: PCollection<string>) => lines.map((line) => line.trim()).filter(Boolean);

const job = pipeline({ name: 'words', options: { token: option.secret() } }, (p, { token }) => {
  const deadLetters = p.deadLetters();
  const stop = p.create(['a']).named(`say "${token}" <b>\\N</b>\n%%{x}%% & \`more\``);
  p.read(text('missing.txt'), { deadLetters })
    .apply(clean)
    .filter((word, { sides }) => !sides.stop.has(word), { sides: { stop: stop.asSet() } })
    .countByValue()
    .map(String)
    .write(text('out.txt'));
  return { deadLetters };
});
const explained = (format: any) => job.explain({ token: 'hunter2' }, { format });

test('JSON has the steps with their scopes, lines and stages, and the edges with their kinds', () => {
  const { version, steps, edges, stages }: JobGraph = JSON.parse(explained('json'));
  const name = (id: number) => [...steps[id].scope, steps[id].name.slice(0, 12)].join('/');
  expect(version).toBe(1);
  expect(edges.map(({ from, to, kind }) => `${name(from)} > ${name(to)}: ${kind}`).sort()).toEqual([
    'asSet > filter: side-input',
    'clean/filter > filter: fused',
    'clean/map > clean/filter: fused',
    'countByValue > map: fused',
    'deadLetters > output deadL: fused',
    'filter > countByValue: shuffle',
    'map > write out.tx: fused',
    'read missing > clean/map: fused',
    'read missing > deadLetters: dead-letters',
    'say "[secret > asSet: stored',
  ]);
  const counting = steps.find((step) => step.name === 'countByValue')!;
  expect(counting).toMatchObject({
    role: 'shuffle',
    stages: [1, 2],
    location: expect.stringMatching(/^explain.test.ts:\d+$/),
  });
  expect(stages[2]).toMatchObject({ needs: [1], steps: [counting.id, counting.id + 1, counting.id + 2] });
});

test('DOT has a cluster for each scope, and names stay text', () => {
  const dot = explained('dot');
  expect(dot).toMatch(
    /^digraph "words" \{[^]*subgraph cluster_1 \{\n +label="clean";\n.*"map\\n.*\n.*"filter\\n.*\n +\}/,
  );
  expect(dot).toMatch(/step\d+ -> step\d+ \[label=" shuffle"/);
  expect(dot).toContain(String.raw`label="say \"[secret]\" <b>\\N</b>\n%%{x}%% &amp; `);
});

test('Mermaid has a subgraph for each scope, and names stay text', () => {
  const mermaid = explained('mermaid');
  expect(mermaid).toMatch(/^flowchart TD\n[^]*subgraph scope1 \["clean"\]\n.*"map<br\/>.*\n.*"filter<br\/>.*\n +end\n/);
  expect(mermaid).toMatch(/step\d+ ==>\|shuffle\| step\d+/);
  expect(mermaid).toContain(
    '("say #34;#91;secret#93;#34; #60;b#62;#92;N#60;/b#62; #37;#37;{x}#37;#37; #38; #96;more#96;<br/>',
  );
});

test('two uses of one composite are two scopes, unless nothing came between them', () => {
  const twice = pipeline((p) => ({ a: p.create(['a']).apply(clean), b: p.create(['b']).apply(clean) }));
  expect(twice.explain({}, { format: 'mermaid' }).match(/subgraph/g)).toHaveLength(2);
});

test("a stream's text tells of rounds, windows and state", () => {
  const ticks = pipeline((p) => ({ counts: p.read(ticker('1s')).window(fixedWindows('1m')).count() }));
  expect(ticks.explain()).toMatch(/Stage 1, in every round[^]*unbounded[^]*fixed windows of 1m[^]*keeps state/);
});

test("the text names side inputs and late elements, and leaves out a step's inner branches", () => {
  const ticks = pipeline((p) => {
    const names = p.create(['a']).asSet();
    const windowed = p.read(ticker('1s')).window(fixedWindows('1m'));
    const alerts = windowed
      .keyBy(String, { sides: { names } })
      .stateful({ timers: { due: timer.eventTime() }, process: () => [1], onTimer: { due: () => [2] } });
    return { alerts, late: windowed.tooLate() };
  });
  const lines = ticks.explain().replace(/ \(\S+:\d+\)/g, '');
  expect(lines).toContain('- keyBy [side inputs: names as set]');
  expect(lines).toContain('- output late [elements that came too late; returned]');
  expect(lines).toMatch(
    /\n {2}stateful \[from the shuffle.*\n {4}\* not by column.*\n {2}output alerts \[returned]\n?$/,
  );
});

test('an unknown format is refused', () => {
  expect(() => explained('svg')).toThrow(UsageError);
});

test('the command takes --as and --json, but not two forms', async () => {
  const project = new Project({ 'job.js': `require('millrace').pipeline((p) => ({ a: p.create([1]) }));` }).link();
  const explain = (...flags: string[]) => project.millrace('explain', 'job.js', ...flags);
  const [json, dot, both] = await Promise.all([
    explain('--json'),
    explain('--as', 'dot'),
    explain('--json', '--as=dot'),
  ]);
  expect(JSON.parse(succeeded(json).stdout).steps[0]).toMatchObject({ name: 'create', location: 'job.js:1' });
  expect(succeeded(dot).stdout).toMatch(/^digraph/);
  expect(both).toMatchObject({ code: 2, stderr: expect.stringContaining('two forms') });
});
