const EXTENSIONS = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'];

const MEET = `
  const { readdirSync, writeFileSync } = require('node:fs');
  exports.meet = async (role) => {
    writeFileSync('run/pids/' + role + '-' + process.pid, '');
    for (let tries = 0; readdirSync('run/pids').length < 2; tries++) {
      if (tries > 3000) throw new Error('No second process took a task.');
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  };`;

/** A user's project, with the same pipeline in a folder for each extension. */
export function userFiles(type: 'commonjs' | 'module'): Record<string, string> {
  const isEsProject = type === 'module';
  const swc = [require.resolve('@swc/jest'), { jsc: { target: 'es2022' } }];
  const jest = {
    testMatch: ['<rootDir>/*.test.ts'],
    transform: { '\\.ts$': swc },
    moduleNameMapper: { '^(\\./(ts/job|helper))\\.js$': '$1' },
    extensionsToTreatAsEsm: isEsProject ? ['.ts'] : [],
    testTimeout: 60_000,
  };
  const compilerOptions = { strict: true, module: 'node16', target: 'es2022', outDir: 'built', types: [] };
  return {
    'package.json': JSON.stringify({ name: 'user', private: true, type, jest }),
    'tsconfig.json': JSON.stringify({ compilerOptions, include: ['ts', 'mts', 'cts'] }),
    // Not millrace/kafka, whose TLS options are Node's.
    'ts/subpaths.ts': ['testing', 'parquet', 'postgres', 'bigquery', 'pubsub', 'avro', 'protobuf']
      .map((name) => `import 'millrace/${name}';`)
      .join('\n'),
    'meet.cjs': MEET,
    'built/meet.cjs': MEET,
    'meet.d.cts': 'export function meet(role: string): Promise<void>;',
    'job.test.ts': `import { job } from './ts/job.js'; test('runs', () => job.run({}, { workers: 2 }));`,
    ...Object.assign({}, ...EXTENSIONS.map((extension) => pipelineFiles(extension, isEsProject))),
  };
}

function pipelineFiles(extension: string, isEsProject: boolean): Record<string, string> {
  const isTyped = extension.endsWith('ts');
  const isEsModule = extension.length === 2 ? isEsProject : extension.startsWith('m');
  const imported = extension.replace('ts', 'js');
  const take = (names: string, from: string) =>
    isTyped || isEsModule ? `import { ${names} } from '${from}';` : `const { ${names} } = require('${from}');`;
  const give = (name: string) => (isTyped || isEsModule ? `export const ${name}` : `exports.${name}`);
  return {
    [`${extension}/helper.${extension}`]: `${give('bracket')} = (word${isTyped ? ': string' : ''}) => '<' + word + '>';`,
    [`${extension}/job.${extension}`]: `
      ${take('isWorker, pipeline, text', 'millrace')}
      ${take('shout', 'shout')}
      ${take('meet', '../meet.cjs')}
      ${take('bracket', `./helper.${imported}`)}
      const mark = '!';
      ${give('job')} = pipeline((p) => {
        p.create('mill mill race mill '.repeat(4).trim().split(' '))
          .tap(() => meet(isWorker ? 'worker' : 'driver'))
          .map((word) => bracket(shout(word)) + mark)
          .countByValue()
          .map(([word, count]) => word + ' ' + count)
          .write(text('run/out.txt'));
      });`,
    [`${extension}/main.${extension}`]: `
      ${take('job', `./job.${imported}`)}
      ${isEsModule ? 'await' : 'void'} job.run({}, { workers: 2 });`,
  };
}
