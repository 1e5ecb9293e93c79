// One service, built in each way and run on this Node and on the newest. It installs several hundred megabytes, so
// it needs NEWEST_NODE, the path of a `node`, which .ci/run sets.
import { readdirSync, symlinkSync } from 'node:fs';
import { describeWith } from '../servers/describe-with';
import { npmInstall, tarball } from './distribution';
import { Project, succeeded } from './project';
import { ANSWER, ANSWERS, ask, deployed, JOB, NOTE_START, SERVICE, startsIn, VITEST_FILES } from './service';

const { NEWEST_NODE = '' } = process.env;
const NODES = [process.execPath, NEWEST_NODE];
const SLOW_MS = 600_000;
const NO_TELEMETRY = { NEXT_TELEMETRY_DISABLED: '1' };

const PACKAGES = [
  ...['typescript@5', 'typescript-6@npm:typescript@6', 'typescript-7@npm:typescript@7', '@types/node@20'],
  ...[
    '@nestjs/cli@11',
    '@nestjs/common@11',
    '@nestjs/core@11',
    '@nestjs/platform-express@11',
    'reflect-metadata',
    'ts-loader@9',
    'rxjs',
  ],
  ...['next@16', 'react@19', 'react-dom@19', '@types/react@19'],
];

const compilerOptions = {
  module: 'node16',
  target: 'es2022',
  strict: true,
  skipLibCheck: true,
  types: ['node'],
  outDir: 'dist',
};

const NEST = {
  'nest-cli.json': '{}',
  'tsconfig.json': JSON.stringify({
    compilerOptions: { ...compilerOptions, experimentalDecorators: true, emitDecoratorMetadata: true },
    include: ['src'],
  }),
  'webpack.config.js': `module.exports = (config) => ({ ...config, plugins: [require('millrace/bundle').webpackPlugin()] });`,
  'src/job.ts': JOB,
  'src/answer.ts': ANSWER,
  'src/main.ts': `
    import { Controller, Get, Module, Query } from '@nestjs/common';
    import { NestFactory } from '@nestjs/core';
    import { answer } from './answer';
    ${NOTE_START}

    @Controller() class Counts { @Get() count(@Query('text') text: string) { return answer(text); } }
    @Module({ controllers: [Counts] }) class App {}

    NestFactory.create(App, { logger: false }).then(async (app) => {
      await app.listen(0, '127.0.0.1');
      console.log(await app.getUrl());
    });`,
};

const NEXT = {
  'next.config.js': `
    const { webpackPlugin } = require('millrace/bundle');
    module.exports = {
      typescript: { ignoreBuildErrors: true },
      webpack(config, { nextRuntime }) {
        if (nextRuntime === 'nodejs') config.plugins.push(webpackPlugin());
        return config;
      },
    };`,
  'app/job.ts': JOB,
  'app/answer.ts': ANSWER,
  'app/route.ts': `
    import { answer } from './answer';
    export async function GET(request: Request) {
      return new Response(await answer(new URL(request.url).searchParams.get('text')!));
    }`,
};

const installed = new Project({ 'package.json': '{}' });
const toolchains = {
  absence: NEWEST_NODE ? undefined : 'Set NEWEST_NODE to the path of the newest Node.',
  start: async () => {},
  stop: async () => {},
};

function projectOf(files: Record<string, string>): Project {
  const project = new Project({ 'package.json': '{}', ...files });
  symlinkSync(installed.path('node_modules'), project.path('node_modules'));
  return project;
}

async function expectServiceOnBothNodes(project: Project, server: string) {
  for (const node of NODES) expect(await ask(project, [server], node)).toEqual(ANSWERS);
  expect(startsIn(project)).toHaveLength(NODES.length);
}

describeWith(toolchains, "the installed package in today's toolchains", () => {
  beforeAll(async () => npmInstall(installed, await tarball(), ...PACKAGES), SLOW_MS);

  test('a service built by tsc', async () => {
    const project = projectOf({ ...SERVICE, 'tsconfig.json': JSON.stringify({ compilerOptions }) });
    succeeded(await project.node('node_modules/typescript-7/bin/tsc'));
    await expectServiceOnBothNodes(project, 'dist/server.js');
  });

  test('a service built by esbuild', async () => {
    const project = projectOf({
      ...SERVICE,
      'build.mjs': `
        import { build } from 'esbuild';
        import { esbuildPlugin } from 'millrace/bundle';
        await build({ entryPoints: ['server.ts'], bundle: true, platform: 'node', format: 'esm', outfile: 'out/server.mjs', plugins: [esbuildPlugin()] });`,
    });
    succeeded(await project.run(NEWEST_NODE, ['build.mjs']));
    await expectServiceOnBothNodes(deployed(project, 'out'), 'server.mjs');
  });

  test.each(['tsc', 'webpack'])('a service built by NestJS with %s', async (builder) => {
    const project = projectOf(NEST);
    succeeded(await project.node('node_modules/.bin/nest', 'build', '--builder', builder));
    await expectServiceOnBothNodes(project, 'dist/main.js');
  });

  test(
    'a Next.js route',
    async () => {
      const project = projectOf(NEXT);
      succeeded(await project.run(process.execPath, ['node_modules/.bin/next', 'build', '--webpack'], NO_TELEMETRY));
      const start = ['node_modules/.bin/next', 'start', '--hostname', '127.0.0.1', '--port', '0'];
      for (const node of NODES) expect(await ask(project, start, node, NO_TELEMETRY)).toEqual(ANSWERS);
    },
    SLOW_MS,
  );

  test.each(['typescript', 'typescript-6', 'typescript-7'])('millrace check with %s', async (name) => {
    const project = new Project({
      'loose/a.ts': `import 'millrace'; export const twice = (n) => n * 2;`,
      'app/tsconfig.json': JSON.stringify({ compilerOptions: { ...compilerOptions, rootDir: '.', composite: true } }),
      'app/globals.d.ts': 'declare const BUILD: number;',
      'app/job.ts': `${JOB} console.log(BUILD, process.pid);`,
      'app/other.ts': 'const n: number = "one";',
      'node_modules/.keep': '',
    });
    for (const [link, target] of Object.entries({ typescript: name, millrace: 'millrace', '@types': '@types' })) {
      symlinkSync(installed.path('node_modules', target), project.path('node_modules', link));
    }
    const check = (file: string) => project.node('node_modules/millrace/bin/millrace.js', 'check', file);
    expect(await check('app/job.ts')).toMatchObject({ code: 0, stdout: '' });
    expect(await check('loose/a.ts')).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/^loose.a\.ts.*TS7006.*\n$/),
    });
    expect(readdirSync(project.path('app'))).toHaveLength(4);
  });

  test.each([4, 5])(
    'Vitest %i runs imported pipelines on workers',
    async (version) => {
      const runner = new Project({ 'package.json': '{}' });
      await npmInstall(runner, `vitest@${version}`);
      succeeded(
        await projectOf(VITEST_FILES).run(NEWEST_NODE, [
          runner.path('node_modules/vitest/vitest.mjs'),
          'run',
          '--globals',
        ]),
      );
    },
    SLOW_MS,
  );
});
