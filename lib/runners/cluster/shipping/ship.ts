import { createHash } from 'node:crypto';
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { UsageError } from '../../../base/errors';
import { isPipelineEntry } from '../../../loading/bundles';
import type { Definition } from '../../../plan/definition';
import { moduleForWorkers, refusalError } from '../../worker/refusal';
import { ArchiveContents, inArchive, writeArchive } from './archive';
import { MILLRACE_ROOT, ownFiles, Packages } from './packages';

const WORKER = join(MILLRACE_ROOT, 'dist/lib/runners/cluster/worker/main.js');

export interface Shipment {
  /** The compiled pipeline, by the path that it would have on this machine. */
  readonly module: string;
  readonly launcher: string;
  readonly archive: string;
}

/** Packs the pipeline, the files that it imports, its packages and Millrace. Nothing else of its folder goes along. */
export async function ship(definition: Definition, extras: readonly string[], folder: string): Promise<Shipment> {
  if (process.platform === 'win32') throw new UsageError('Start cluster jobs from Linux or macOS, or from WSL.');
  const entry = moduleForWorkers(definition);
  if (isPipelineEntry(entry))
    throw new UsageError('A bundle runs jobs on its own machine. Start cluster jobs from the sources.');
  const contents = new ArchiveContents();
  const packages = new Packages(contents);
  packages.addMillrace();
  for (const extra of extras) addExtra(extra, dirname(entry), contents, packages);
  // It needs esbuild, which a cluster's workers lack.
  const { Modules } = await import('./modules.js');
  const modules = new Modules(contents, packages);
  const module = await modules.add(entry);
  const changed = [...modules.sources].find((file) => (definition.sources[file] ?? digestOf(file)) !== digestOf(file));
  if (changed) throw refusalError({ reason: 'sources', file: changed }, definition);
  // For a pipeline that names its own module by the source's path.
  if (module !== entry) contents.add(entry, { linkTo: module });
  contents.entries.set('node_modules/millrace', { linkTo: inArchive(MILLRACE_ROOT) });
  contents.entries.set('worker.cjs', { text: `require(${JSON.stringify(`./${inArchive(WORKER)}`)});\n` });
  return { module, launcher: await copyLauncher(folder), archive: await writeArchive(contents, folder) };
}

function addExtra(extra: string, from: string, contents: ArchiveContents, packages: Packages): void {
  const stats = statSync(resolve(extra), { throwIfNoEntry: false });
  if (stats?.isDirectory()) for (const file of ownFiles(realpathSync(extra))) contents.add(file);
  else if (stats) contents.add(resolve(extra));
  else if (/^[./]/.test(extra) || !packages.add(extra, from)) {
    throw new UsageError(`Cannot ship ${extra}: it is neither a file, a folder nor an installed package.`);
  }
}

function digestOf(file: string): string {
  return createHash('sha256').update(readFileSync(file)).digest('base64');
}

async function copyLauncher(folder: string): Promise<string> {
  const code = readFileSync(join(__dirname, 'launcher.cjs'));
  const path = join(folder, `millrace-${createHash('sha1').update(code).digest('hex').slice(0, 20)}.cjs`);
  await writeFile(path, code);
  return path;
}
