import { lstatSync, mkdirSync, realpathSync, writeFileSync, readFileSync } from 'node:fs';
import { dirname, join, relative, basename } from 'node:path';
import { MillraceError, UsageError } from '../../base/errors';
import { ExitCode } from '../exit';
import { textIn, dependencyOn } from './origin';

export function initCommand(given: string): number {
  try {
    mkdirSync(given, { recursive: true });
    process.stderr.write(createProject(realpathSync(given), given));
    return ExitCode.done;
  } catch (cause) {
    if (cause instanceof MillraceError) throw cause;
    throw new MillraceError(`Cannot make a project in '${given}': ${(cause as Error).message}`, { cause });
  }
}

/** Returns what to tell the user. */
function createProject(folder: string, label: string): string {
  const exists = (path: string): boolean => lstatSync(join(folder, path), { throwIfNoEntry: false }) !== undefined;
  const example = exampleFiles();
  const taken = Object.keys(example).filter(exists);
  if (taken.length > 0) {
    throw new UsageError(
      `Nothing was written, since init would overwrite ${taken.map((path) => join(label, path)).join(', ')}.\n` +
        'Name a new folder: millrace init FOLDER',
    );
  }
  const files = Object.entries({ ...example, ...settingFiles(folder) });
  const kept = files.map(([path]) => path).filter(exists);
  const created = files.filter(([path]) => !kept.includes(path));
  for (const [path, text] of created) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text, { flag: 'wx' });
  }
  const hasOwnManifest = kept.includes('package.json');
  const steps = [
    ...(relative('.', folder) === '' ? [] : [`cd ${quoted(label)}`]),
    ...(hasOwnManifest ? missingInstalls(folder) : ['npm install']),
    'npx millrace run pipeline.ts --preview 3',
    'npx millrace run pipeline.ts',
    hasOwnManifest ? `npx ${TEST_COMMAND}` : 'npm test',
  ];
  const report = [
    `Created ${created.map(([path]) => path).join(', ')}.`,
    ...(kept.length > 0 ? [`Kept your ${kept.join(', ')}.`] : []),
  ];
  return `${report.join('\n')}\n\nNext:\n${steps.map((step) => `  ${step}\n`).join('')}`;
}

/** The commands that add what the user's own package.json lacks. */
function missingInstalls(folder: string): string[] {
  const packages = packagesFor(folder);
  const isListed = (name: string): boolean =>
    Object.keys(packages).some((kind) => textIn(join(folder, 'package.json'), kind, name) !== undefined);
  return Object.entries(packages).flatMap(([kind, specs]) => {
    const missing = Object.entries(specs).flatMap(([name, spec]) => (isListed(name) ? [] : quoted(`${name}@${spec}`)));
    const command = kind === 'dependencies' ? 'npm install' : 'npm install --save-dev';
    return missing.length > 0 ? `${command} ${missing.join(' ')}` : [];
  });
}

function quoted(word: string): string {
  return /^[\w@:/.+-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

const ROOT = join(__dirname, '../../../..');
const TEST_COMMAND = 'tsx --test pipeline.test.ts';

/** The pipeline, its test and its data, by path. They only make sense together. */
function exampleFiles(): Record<string, string> {
  const paths = ['pipeline.ts', 'pipeline.test.ts', 'data/orders.csv'];
  const templateOf = (path: string): string =>
    readFileSync(join(__dirname, 'template', `${basename(path)}.txt`), 'utf8');
  return Object.fromEntries(paths.map((path) => [path, templateOf(path)]));
}

/** The files that a project may well have already. */
function settingFiles(folder: string): Record<string, string> {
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
function packagesFor(folder: string): Record<'dependencies' | 'devDependencies', Record<string, string>> {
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
