// TypeScript 7 has no compiler API, so every version is driven through its `tsc`.
import { spawnSync } from 'node:child_process';
import { accessSync, constants, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { dirname, join, parse, relative, resolve } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { MillraceError, UsageError } from '../base/errors';
import { findUp } from '../loading/project';
import { ExitCode } from './exit';

type Tsc = (...args: string[]) => { stdout: string; stderr: string; status: number | null };

/** For a file with no tsconfig.json: strict, and as lenient about imports as `millrace run` is. */
const DEFAULT_OPTIONS = {
  strict: true,
  target: 'es2022',
  lib: ['es2023'],
  module: 'preserve',
  moduleDetection: 'force',
  allowImportingTsExtensions: true,
  allowJs: true,
  skipLibCheck: true,
};

export function checkCommand(file: string): number {
  const tsc = compilerFor(file);
  const tsconfig = findUp('tsconfig.json', dirname(file));
  const compilerOptions = {
    ...(!tsconfig && defaultOptions(file)),
    ...(/\.[cm]?js$/.test(file) && { allowJs: true, checkJs: true }),
    // `composite` would want every imported file listed, and `rootDir` only places output.
    ...{ noEmit: true, composite: false, incremental: false, tsBuildInfoFile: null, rootDir: parse(file).root },
  };
  const files = [file, ...(tsconfig ? declarationsOf(tsconfig, tsc) : [])];
  // Packages of types are looked for from the folder of this file.
  const project = join(
    tsconfig && isWritable(dirname(tsconfig)) ? dirname(tsconfig) : tmpdir(),
    `.${randomUUID()}.json`,
  );
  writeFileSync(project, JSON.stringify({ extends: tsconfig, compilerOptions, files, include: [] }));
  const { stdout, stderr, status } = tsc('--project', project, '--pretty', String(process.stdout.isTTY === true));
  rmSync(project);
  const problems = stripVTControlCharacters(stdout).match(/^(\S.*)?\berror TS\d+:/gm)?.length ?? 0;
  if (status !== 0 && problems === 0)
    throw new MillraceError(`TypeScript did not finish.\n${stdout}${stderr}`.trimEnd());
  process.stdout.write(tsconfig ? stdout.replaceAll(relative('.', project), relative('.', tsconfig)) : stdout);
  const count = problems === 1 ? '1 type error' : `${problems || 'No'} type errors`;
  process.stderr.write(`${count} in ${relative('.', file)} and its imports.\n`);
  return problems === 0 ? ExitCode.done : ExitCode.failed;
}

function compilerFor(file: string): Tsc {
  const manifest = installed(file, 'typescript');
  if (!manifest) throw new UsageError('millrace check needs TypeScript. Install it: npm install --save-dev typescript');
  const { bin } = JSON.parse(readFileSync(manifest, 'utf8')) as { bin: { tsc: string } };
  const program = resolve(dirname(manifest), bin.tsc);
  return (...args) => spawnSync(process.execPath, [program, ...args], { encoding: 'utf8', maxBuffer: Infinity });
}

/** A tsconfig.json that finds no files gives an error here, which does not matter. Any other comes up again. */
function declarationsOf(tsconfig: string, tsc: Tsc): string[] {
  const { stdout } = tsc('--project', tsconfig, '--showConfig');
  const { files = [] } = (stdout.startsWith('{') ? JSON.parse(stdout) : {}) as { files?: string[] };
  return files.filter((name) => /\.d\.[cm]?ts$/.test(name)).map((name) => resolve(dirname(tsconfig), name));
}

function defaultOptions(file: string): object {
  const nodeTypes = installed(file, '@types/node');
  const types = nodeTypes
    ? { types: ['node'], typeRoots: [dirname(dirname(nodeTypes))] }
    : { types: [], lib: ['es2023', 'dom'] };
  return { ...DEFAULT_OPTIONS, ...types };
}

/** The package's package.json. */
function installed(file: string, name: string): string | undefined {
  const folders = [dirname(file), process.cwd(), __dirname];
  return folders.map((folder) => findUp(join('node_modules', name, 'package.json'), folder)).find(Boolean);
}

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
