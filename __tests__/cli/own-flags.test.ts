import { Command } from 'commander';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BEAM_FLAGS } from '../../lib/cli/beam-flags';
import { flagsOf } from '../../lib/cli/flags';
import { optionsFrom } from '../../lib/cli/pipeline-flags';
import { addJobCommands, addProjectCommands } from '../../lib/cli/main';
import { option } from '../../lib/dsl/options/option';
import { Project, ROOT, succeeded } from '../package/project';

const flags = Object.keys(Object.fromEntries([...flagsOf('run'), ...flagsOf('explain')]));
const optionNamedAfter = (flag: string) => flag.slice(2).replace(/-(\w)/g, (_, letter) => letter.toUpperCase());

test.each(flags)("%s clashes with a pipeline's option of its name", (flag) => {
  const invocation = { command: 'run', flags: { [flag]: ['1'] }, pipelineWords: [] } as never;
  expect(() => optionsFrom(invocation, { [optionNamedAfter(flag)]: option.string() })).toThrow(
    `put ${flag} after "--"`,
  );
});

test('after "--", every one of them goes to the pipeline and has no other effect', async () => {
  const project = new Project({
    'all.cjs': `
      const { option, pipeline } = require('millrace');
      const options = Object.fromEntries(${JSON.stringify(flags.map(optionNamedAfter))}.map((name) => [name, option.string()]));
      module.exports = pipeline({ options }, (p, values) => ({ values: p.create([Object.values(values)]) }));`,
  }).link();
  const words = flags.flatMap((flag, index) => [flag, `value${index}`]);
  const { stdout, stderr } = succeeded(await project.millrace('run', 'all.cjs', '--', ...words));
  expect(JSON.parse(stdout)).toEqual(flags.map((_, index) => `value${index}`));
  expect(stderr).toMatch(/^all finished/m);
});

describe("a runner's own flags", () => {
  const names = Object.keys(BEAM_FLAGS).filter((flag) => !flag.startsWith('--no-'));
  const project = new Project({
    'all.cjs': `
      const { option, pipeline } = require('millrace');
      const options = Object.fromEntries(${JSON.stringify(names.map(optionNamedAfter))}.map((name) => [name, option.string()]));
      module.exports = pipeline({ options }, (p, values) => ({ values: p.create([Object.values(values)]) }));`,
    'plain.cjs': `module.exports = require('millrace').pipeline((p) => ({ one: p.create([1]) }));`,
  }).link();

  test("are the pipeline's without that runner", async () => {
    const words = names.flatMap((flag, index) => [flag, `value${index}`]);
    const { stdout } = succeeded(await project.millrace('run', 'all.cjs', ...words, '--runner', 'direct'));
    expect(JSON.parse(stdout)).toEqual(names.map((_, index) => `value${index}`));
  });

  test.each([
    ['all.cjs --project p --runner=dataflow', "Flag --project is both Millrace's and the pipeline's option project."],
    ['plain.cjs --region r', 'Flag --region needs --runner dataflow on the command line.'],
    ['plain.cjs --runner dataflow --job-endpoint a:1', 'Flag --job-endpoint needs --runner portable'],
    ['plain.cjs --runner dataflow --regoin r', 'Did you mean --region?'],
    ['plain.cjs --runner dataflow -- --region r', 'put it before "--"'],
    ['plain.cjs --runner dataflow --max-workers 0', 'Flag --max-workers must be a whole number'],
    ['plain.cjs --runner portable', 'needs a job service: --job-endpoint'],
  ])('%s is refused', async (line, message) => {
    const ended = await project.millrace('run', ...line.split(' '));
    expect(ended).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  });

  test('are in the help only beside it', async () => {
    expect((await project.millrace('run', '--help')).stdout).not.toContain('--region');
    expect((await project.millrace('run', '--help', '--runner', 'dataflow')).stdout).toContain('--region <name>');
  });
});

test('the manual names every command and flag', () => {
  const program = new Command();
  for (const add of [addProjectCommands, addJobCommands]) add(program, () => {});
  const others = program.commands.flatMap((command) => [
    `millrace ${command.name()}`,
    ...command.options.map(({ long }) => long!),
  ]);
  const manual = ['cli', 'spark', 'flink', 'dataflow']
    .map((page) => readFileSync(join(ROOT, `docs/${page}.md`), 'utf8'))
    .join('\n');
  expect(
    [...flags, ...Object.keys(BEAM_FLAGS), ...others].filter((term) => !new RegExp(`\`${term}(?![\\w-])`).test(manual)),
  ).toEqual([]);
});
