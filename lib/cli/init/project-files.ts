import { readFileSync, realpathSync } from 'node:fs';
import { basename, join } from 'node:path';
import { dependencyOn, textIn } from './origin';

const ROOT = join(__dirname, '../../../..');
export const TEST_COMMAND = 'tsx --test pipeline.test.ts';

/** The pipeline, its test and its data, by path. They only make sense together. */
export function exampleFiles(): Record<string, string> {
  const paths = ['pipeline.ts', 'pipeline.test.ts', 'data/orders.csv'];
  const templateOf = (path: string): string =>
    readFileSync(join(__dirname, 'template', `${basename(path)}.txt`), 'utf8');
  return Object.fromEntries(paths.map((path) => [path, templateOf(path)]));
}

/** The files that a project may well have already. */
export function settingFiles(folder: string): Record<string, string> {
  const name = basename(folder)
    .toLowerCase()
    .replace(/[^a-z0-9.-]+/g, '-')
    .replace(/^[.-]+|-+$/g, '');
  const manifest = {
    name: name === '' || name === 'millrace' ? 'pipelines' : name,
    private: true,
    type: 'module',
    scripts: { start: 'millrace run pipeline.ts', test: TEST_COMMAND, check: 'tsc' },
    ...packagesFor(folder),
  };
  const compilerOptions = {
    target: 'es2023',
    module: 'nodenext',
    types: ['node'],
    strict: true,
    noEmit: true,
    skipLibCheck: true,
  };
  return {
    'package.json': `${JSON.stringify(manifest, null, 2)}\n`,
    'tsconfig.json': `${JSON.stringify({ compilerOptions }, null, 2)}\n`,
    '.gitignore': 'node_modules/\nout/\n',
  };
}

/** The tools come in the versions that Millrace is tested with. */
export function packagesFor(folder: string): Record<'dependencies' | 'devDependencies', Record<string, string>> {
  const own = (kind: string, name: string): string => textIn(join(ROOT, 'package.json'), kind, name) ?? 'latest';
  return {
    dependencies: { millrace: dependencyOn(realpathSync(ROOT), folder) },
    devDependencies: {
      '@types/node': own('devDependencies', '@types/node'),
      tsx: own('dependencies', 'tsx'),
      typescript: own('devDependencies', 'typescript'),
    },
  };
}
