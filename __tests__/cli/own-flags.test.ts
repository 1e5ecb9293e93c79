import { Command } from 'commander';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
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

test('the manual names every command and flag', () => {
  const program = new Command();
  for (const add of [addProjectCommands, addJobCommands]) add(program, () => {});
  const others = program.commands.flatMap((command) => [
    `millrace ${command.name()}`,
    ...command.options.map(({ long }) => long!),
  ]);
  const manual = ['cli', 'spark'].map((page) => readFileSync(join(ROOT, `docs/${page}.md`), 'utf8')).join('\n');
  expect([...flags, ...others].filter((term) => !new RegExp(`\`${term}(?![\\w-])`).test(manual))).toEqual([]);
});
