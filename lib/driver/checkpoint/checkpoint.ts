import { createHash, randomBytes, scrypt } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readdir, readFile, rm, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { inspect, promisify } from 'node:util';
import { makeFolders, writeAtomically } from '../../base/atomic-write';
import { outline } from '../../compiler/outline';
import type { Task, TaskResult } from '../../engine/task';
import { findUp } from '../../loading/project';
import { removeFolder } from '../job/job-folder';
import type { Submission } from '../runner';
import { cannotKeep, digest, isLock, lockFolder, otherFormat } from './folder';
import { Journal } from './journal';
import firstRelease from './package-0.1.0.json';

/**
 * Covers the manifest, the journal, and how plans are cut into stages. Data files carry versions of their own.
 * Version 2 is version 1 with results that may have a `rest`, which a reader of version 1 would lose.
 */
const CHECKPOINT_FORMAT = 2;
const LOCKFILES = ['package-lock.json', 'pnpm-lock.yaml', 'yarn.lock', 'bun.lock'];
/** A step can see the order of an option's keys, so that must show too. */
const IN_FULL = { depth: null, maxArrayLength: null, maxStringLength: null, sorted: false, compact: true };

interface Manifest {
  readonly format: number;
  readonly salt: string;
  readonly job: string;
  /** Kept, so that a job resumes with another number of workers. */
  readonly tasksPerStage: number;
}

type PartFiles = (parts: TaskResult['parts']) => string[] | undefined;

/** A job's finished work, in a folder of its own inside the user's, where nothing else is ever touched. */
export class Checkpoint {
  readonly runId = randomBytes(6).toString('hex');
  readonly folder: string;
  readonly #root: string;
  readonly #partFiles: PartFiles;
  #manifest!: Manifest;
  #journal!: Journal;
  /** One task at a time, with a turn for the host between them, since a stage may have thousands. */
  #recalling: Promise<unknown> = Promise.resolve();
  #closed = false;
  #unlock: (() => Promise<void>) | undefined;

  private constructor(checkpointDir: string, partFiles: PartFiles) {
    this.#root = join(checkpointDir, 'millrace-checkpoint');
    this.folder = join(this.#root, 'tasks');
    this.#partFiles = partFiles;
  }

  /** Work that another plan, other options or other code did is thrown away. */
  static async open(dir: string, job: Submission, tasksPerStage: number, partFiles: PartFiles): Promise<Checkpoint> {
    const checkpoint = new Checkpoint(dir, partFiles);
    try {
      await makeFolders(dir);
      await checkpoint.#open(job, tasksPerStage);
      return checkpoint;
    } catch (cause) {
      await checkpoint.#unlock?.();
      throw cannotKeep(dir, cause);
    }
  }

  /** How many tasks to cut a stage into. */
  get tasksPerStage(): number {
    return this.#manifest.tasksPerStage;
  }

  recall(task: Task): Promise<TaskResult | undefined> {
    const recalled = this.#recalling.then(async () => {
      if (this.#closed || this.#journal.isEmpty) return undefined;
      await nextTurn();
      const entry = this.#journal.find(task);
      return entry && entry.content === (await digestFiles(this.#filesOf(entry.result))) ? entry.result : undefined;
    });
    this.#recalling = recalled;
    return recalled;
  }

  async keep(task: Task, result: TaskResult): Promise<void> {
    // Asked now, since a job that fails closes its sinks before the journal has caught up.
    const files = this.#filesOf(result);
    const added = this.#journal.add(task, async () => {
      const content = await digestFiles(files);
      return content === undefined ? undefined : { result, content };
    });
    await added.catch((cause: unknown) => Promise.reject(cannotKeep(dirname(this.#root), cause)));
  }

  /** Does the work unless an earlier run has done it on the same basis. */
  async once(name: string, basis: unknown, work: () => Promise<void>): Promise<void> {
    const [path, mark] = [join(this.#root, name), digest(JSON.stringify(basis))];
    if ((await readFile(path, 'utf8').catch(() => undefined)) === mark) return;
    await work();
    await writeAtomically(path, mark, { mode: 0o600 });
  }

  async folderFor(name: string): Promise<string> {
    await makeFolders(join(this.#root, name), 0o700);
    return join(this.#root, name);
  }

  /** A folder with the same path in every run, which starts empty. */
  async emptyFolder(name: string): Promise<string> {
    await removeFolder(join(this.#root, name));
    return this.folderFor(name);
  }

  async close(discard: boolean): Promise<void> {
    this.#closed = true;
    await this.#journal.flush();
    await (discard ? this.#clear() : removeFolder(join(this.#root, 'input'))).finally(this.#unlock);
    if (discard) await rmdir(this.#root);
  }

  #filesOf({ shuffled, stored, parts, rest = [] }: TaskResult): string[] | undefined {
    const partFiles = this.#partFiles(parts);
    if (!partFiles) return undefined;
    const exchanged = [...Object.values(shuffled), ...Object.values(stored)].filter(({ records }) => records > 0);
    const leftovers = rest.flatMap((input) => (input.kind === 'stored' ? input.paths : []));
    return [...exchanged.map(({ path }) => path), ...partFiles, ...leftovers];
  }

  async #open(job: Submission, tasksPerStage: number): Promise<void> {
    await this.folderFor('');
    this.#unlock = await lockFolder(this.#root, this.runId);
    const found = await this.#readManifest();
    const salt = found?.salt ?? randomBytes(16).toString('hex');
    const own = await jobDigest(job, salt);
    const kept = found?.job === own ? found : undefined;
    this.#manifest = {
      format: CHECKPOINT_FORMAT,
      salt,
      job: own,
      tasksPerStage: kept?.tasksPerStage ?? tasksPerStage,
    };
    if (!kept) await this.#clear();
    if (kept?.format !== CHECKPOINT_FORMAT) {
      await writeAtomically(join(this.#root, 'manifest.json'), JSON.stringify(this.#manifest), { mode: 0o600 });
    }
    await this.folderFor('tasks');
    this.#journal = await Journal.open(join(this.#root, 'journal'));
  }

  async #readManifest(): Promise<Manifest | undefined> {
    const manifest = await readFile(join(this.#root, 'manifest.json'), 'utf8')
      .then((text) => JSON.parse(text) as Manifest | null)
      .catch(() => undefined);
    if (typeof manifest?.format !== 'number') return undefined;
    if (manifest.format === 1 || manifest.format === CHECKPOINT_FORMAT) return manifest;
    throw otherFormat(this.#root, manifest.format, CHECKPOINT_FORMAT, 'remove the folder');
  }

  /** The manifest goes first, so that an interrupted clearing leaves nothing that looks valid. */
  async #clear(): Promise<void> {
    await rm(join(this.#root, 'manifest.json'), { force: true });
    for (const name of await readdir(this.#root)) if (!isLock(name)) await removeFolder(join(this.#root, name));
  }
}

/** A task's files are not synced to disk, so after a power cut their digest tells what is whole. */
async function digestFiles(paths: readonly string[] | undefined): Promise<string | undefined> {
  if (!paths) return undefined;
  const hash = createHash('sha1');
  try {
    for (const path of paths) {
      for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20 })) hash.update(chunk as Buffer);
      hash.update('\n');
    }
    return hash.digest('hex');
  } catch {
    return undefined;
  }
}

/**
 * Stands for everything but the input that decides a job's results: its plan, options, source files and installed
 * packages. It is a slow, salted hash, because the options may hold a secret.
 */
async function jobDigest({ definition, options, compiled }: Submission, salt: string): Promise<string> {
  const { module, ordinal } = definition.identity;
  const lockfiles = module === undefined ? [] : LOCKFILES.flatMap((name) => findUp(name, dirname(module)) ?? []);
  const hash = createHash('sha256');
  hash.update(JSON.stringify([ordinal, definition.sources, outline(compiled.plan), compiled.rewrites]));
  hash.update(inspect(options, IN_FULL));
  for (const file of lockfiles) hash.update(await readFile(file));
  // Version 0.1.0 hashed its own package.json, so every version that can resume its checkpoints hashes the same text.
  hash.update(`${JSON.stringify(firstRelease, undefined, 2)}\n`);
  const slow = promisify<Buffer, string, number, Buffer>(scrypt);
  return (await slow(hash.digest(), salt, 32)).toString('hex');
}
