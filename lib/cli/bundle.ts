import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join, parse, relative, resolve } from 'node:path';
import { UsageError } from '../base/errors';
import { joinModules } from '../bundling/build';
import { entryOf } from '../bundling/pipelines';
import { Companion, plugins } from '../bundling/plugin';
import { RUNTIME_FOLDER } from '../loading/bundles';
import { readModule } from '../loading/module-graph';
import { isEsModule } from '../loading/project';
import { ExitCode } from './exit';
import { targetOf, type Target } from './invocation';

export interface BundleFlags {
  readonly out: string;
  readonly external?: string[];
  readonly pipeline?: string[];
}

const EXPORTS = /^\s*export\s|\bexports(\.\w+)?\s*=/m;

/** Makes a folder that runs with Node alone. A file that exports a pipeline becomes a command, and any other a program. */
export async function bundleCommand(files: readonly string[], flags: BundleFlags): Promise<number> {
  const { external = [], pipeline: pipelines } = flags;
  const folder = resolve(flags.out);
  const companion = new Companion({ external, pipelines });
  const starts = files.map(targetOf).map((target) => startOf(target, companion));
  const twice = starts.find(({ name }, at) => starts.findIndex((other) => other.name === name) < at);
  if (twice) throw new UsageError(`Two of the files would become ${twice.name}. Bundle them to different folders.`);
  checkFolder(folder, flags.out);
  for (const { target, name, isCommand } of starts) {
    const options = { external, plugins: [plugins(companion, false).esbuild()] };
    if (isCommand) companion.modules.add(target.file);
    else await joinModules(target.file, join(folder, name), options, companion.packages);
  }
  await companion.write(folder, true);
  for (const { target, name, isCommand } of starts)
    if (isCommand) writeFileSync(join(folder, name), commandFor(target));
  // Programs import the packages that were copied, too.
  const [link, copied] = [join(folder, 'node_modules'), join(RUNTIME_FOLDER, 'node_modules')];
  rmSync(link, { force: true });
  if (existsSync(join(folder, copied))) symlinkSync(copied, link, 'junction');
  const commands = starts.map(({ name }) => `  node ${relative('.', join(folder, name))}\n`);
  process.stderr.write(`Bundled. Deploy the whole of ${flags.out}, and start it with:\n${commands.join('')}`);
  return ExitCode.done;
}

function startOf(target: Target, { pipelines }: Companion): { target: Target; name: string; isCommand: boolean } {
  const { file } = target;
  const isCommand = pipelines.has(file) && EXPORTS.test(readFileSync(file, 'utf8'));
  const isCommonJs = !isCommand && !isEsModule(file) && readModule(file).usesCommonJs;
  return { target, name: `${parse(file).name}.${isCommonJs ? 'cjs' : 'mjs'}`, isCommand };
}

/** So that no file of the user's is replaced. */
function checkFolder(folder: string, label: string): void {
  if (lstatSync(folder, { throwIfNoEntry: false })?.isFile()) throw new UsageError(`${label} is a file, not a folder.`);
  mkdirSync(folder, { recursive: true });
  const names = readdirSync(folder);
  if (names.length > 0 && !names.includes(RUNTIME_FOLDER)) {
    throw new UsageError(`${label} holds other files than a bundle. Name a new folder with --out.`);
  }
  mkdirSync(join(folder, RUNTIME_FOLDER), { recursive: true });
}

function commandFor({ file, name }: Target): string {
  return [
    `import { fileURLToPath } from 'node:url';`,
    `import { main } from './${RUNTIME_FOLDER}/dist/lib/cli/main.js';`,
    `const file = fileURLToPath(new URL(${JSON.stringify(entryOf(file).split('/').map(encodeURIComponent).join('/'))}, import.meta.url));`,
    `main(['run', file${name === undefined ? '' : ` + ${JSON.stringify(`#${name}`)}`}, ...process.argv.slice(2)]);\n`,
  ].join('\n');
}
