import { createRequire } from 'node:module';
import { dirname, relative } from 'node:path';
import type * as TypeScript from 'typescript';
import { MillraceError, UsageError } from '../base/errors';
import { findUp } from '../loading/project';
import { ExitCode } from './exit';

type Compiler = typeof TypeScript;
type Project = Pick<TypeScript.ParsedCommandLine, 'options' | 'fileNames' | 'errors'>;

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
/** A tsconfig.json whose `include` or `files` finds nothing, which does not matter here. */
const NO_INPUTS = [18002, 18003];

export function checkCommand(file: string): number {
  const ts = compilerFor(file);
  const tsconfig = findUp('tsconfig.json', dirname(file));
  const project = tsconfig ? configuredProject(ts, tsconfig) : defaultProject(ts, file);
  const program = ts.createProgram({
    rootNames: [file, ...project.fileNames.filter((name) => /\.d\.[cm]?ts$/.test(name))],
    options: { ...project.options, ...(/\.[cm]?js$/.test(file) && { allowJs: true, checkJs: true }) },
    configFileParsingDiagnostics: project.errors.filter(({ code }) => !NO_INPUTS.includes(code)),
  });
  const problems = ts.getPreEmitDiagnostics(program);
  const format = process.stdout.isTTY ? ts.formatDiagnosticsWithColorAndContext : ts.formatDiagnostics;
  process.stdout.write(format(problems, ts.createCompilerHost({})));
  const count = problems.length === 1 ? '1 type error' : `${problems.length || 'No'} type errors`;
  process.stderr.write(`${count} in ${relative('.', file)} and its imports.\n`);
  return problems.length === 0 ? ExitCode.done : ExitCode.failed;
}

function compilerFor(file: string): Compiler {
  const path = resolveFrom(file, 'typescript');
  if (!path) throw new UsageError('millrace check needs TypeScript. Install it: npm install --save-dev typescript');
  const ts = createRequire(path)(path) as Compiler;
  if (typeof ts.createProgram === 'function') return ts;
  throw new UsageError(`TypeScript ${ts.version} has no compiler API for millrace check. Run: npx tsc --noEmit`);
}

function configuredProject(ts: Compiler, tsconfig: string): Project {
  // `composite` would want every imported file listed.
  const overrides = { noEmit: true, composite: false, incremental: false, tsBuildInfoFile: undefined };
  const project = ts.getParsedCommandLineOfConfigFile(tsconfig, overrides, {
    ...ts.sys,
    onUnRecoverableConfigFileDiagnostic: ({ messageText }) => {
      throw new MillraceError(ts.flattenDiagnosticMessageText(messageText, '\n'));
    },
  }) as TypeScript.ParsedCommandLine;
  return { ...project, errors: [...ts.getConfigFileParsingDiagnostics(project)] };
}

function defaultProject(ts: Compiler, file: string): Project {
  const nodeTypes = resolveFrom(file, '@types/node/package.json');
  const types = nodeTypes ? { types: ['node'], typeRoots: [dirname(dirname(nodeTypes))] } : { lib: ['es2023', 'dom'] };
  const settings = { ...DEFAULT_OPTIONS, ...types, noEmit: true };
  return { ...ts.convertCompilerOptionsFromJson(settings, dirname(file)), fileNames: [] };
}

function resolveFrom(file: string, request: string): string | undefined {
  try {
    return require.resolve(request, { paths: [dirname(file), process.cwd(), __dirname] });
  } catch {
    return undefined;
  }
}
