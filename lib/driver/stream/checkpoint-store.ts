import { access, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { makeFolders, syncFile, syncFolder, writeAtomically } from '../../base/atomic-write';
import { JobError, UsageError } from '../../base/errors';
import { fromInfiniteJson, toInfiniteJson } from '../../base/infinite-json';
import { mapLimited } from '../../base/map-limited';
import { cannotKeep, digest, lockFolder, otherFormat } from '../checkpoint/folder';
import type { SnapshotOfFormat1 } from './format-1';
import type { Snapshot } from './snapshot';

/** Covers the snapshot and how keys fall into partitions. State files carry a version of their own. */
export const STREAM_FORMAT = 2;

type Upgrade = (old: SnapshotOfFormat1) => Snapshot;

const FILE = 'checkpoint.json';

/**
 * The folder of an unbounded job's checkpoint. A checkpoint exists from the moment its file is renamed into place.
 *
 *     checkpoint.json   a line with the format and a checksum, and a line with the snapshot
 *     state/            the files of keyed state, which never change
 *     sinks/            what each sink has staged
 *     sources/          what a source remembers besides its offsets
 */
export class CheckpointStore {
  readonly root: string;
  readonly stateFolder: string;
  /** False for a folder that goes when the run does. Nothing is then stored. */
  readonly durable: boolean;
  readonly #persistState: (() => Promise<void>) | undefined;
  #synced = new Set<string>();
  #unlock: (() => Promise<void>) | undefined;

  /** With `persistState`, a cluster engine has the files of keyed state. */
  constructor(folder: string, durable: boolean, persistState?: () => Promise<void>) {
    this.#persistState = persistState;
    this.root = join(folder, 'millrace-stream');
    this.stateFolder = join(this.root, 'state');
    this.durable = durable;
  }

  /** Claims the folder, and returns its checkpoint. If it has none, `first` becomes that. */
  async open(runId: string, first: Snapshot, upgrade: Upgrade): Promise<Snapshot> {
    const found = await this.#explained(async () => {
      await makeFolders(join(this.root, '..'));
      await makeFolders(this.stateFolder, 0o700);
      if (!this.durable) return undefined;
      this.#unlock = await lockFolder(this.root, runId);
      await syncFolder(join(this.root, '..'));
      return this.#load(upgrade);
    });
    if (!found) await this.store(first);
    return found ?? first;
  }

  /** The state files that a snapshot names. */
  filesOf(snapshot: Pick<Snapshot, 'state' | 'deferred'>): Set<string> {
    const partitions = Object.values(snapshot.state).flatMap((stage) => Object.values(stage));
    const inputs = Object.values(snapshot.deferred).flatMap((input) => input?.ports ?? []);
    const names = [...partitions.flatMap(({ files }) => files), ...inputs.flat()];
    return new Set(names.map((name) => join(this.stateFolder, name)));
  }

  async store(snapshot: Snapshot): Promise<void> {
    if (!this.durable) return;
    const files = this.filesOf(snapshot);
    const fresh = [...files].filter((path) => !this.#synced.has(path));
    const body = toInfiniteJson({ ...snapshot, isInEngine: this.#persistState && true });
    if (fresh.length > 0) await (this.#persistState?.() ?? this.#sync(fresh));
    await this.#explained(async () => {
      const content = `${JSON.stringify({ format: STREAM_FORMAT, checksum: digest(body) })}\n${body}\n`;
      await writeAtomically(join(this.root, FILE), content, { mode: 0o600, durable: true });
    });
    this.#synced = files;
  }

  async close(): Promise<void> {
    await this.#unlock?.();
  }

  #sync(files: readonly string[]): Promise<void> {
    return this.#explained(() => mapLimited(files, syncFile).then(() => syncFolder(this.stateFolder)));
  }

  async #load(upgrade: Upgrade): Promise<Snapshot | undefined> {
    const text = await readFile(join(this.root, FILE), 'utf8').catch((error: NodeJS.ErrnoException) =>
      error.code === 'ENOENT' ? undefined : Promise.reject(error),
    );
    if (text === undefined) return undefined;
    const [, format, checksum, body] = /^\{"format":(\d+)(?:,"checksum":"(\w+)"\}\n(.*)\n$)?/s.exec(text) ?? [];
    if (format !== undefined && format !== '1' && Number(format) !== STREAM_FORMAT) {
      throw otherFormat(this.root, Number(format), STREAM_FORMAT, 'name another folder');
    }
    if (body === undefined || digest(body) !== checksum) throw this.#damaged(`${FILE} fails its checksum`);
    const stored: unknown = fromInfiniteJson(body);
    const { isInEngine } = stored as { isInEngine?: true };
    const snapshot = format === '1' ? upgrade(stored as SnapshotOfFormat1) : (stored as Snapshot);
    this.#synced = this.filesOf(snapshot);
    if (this.#persistState) return snapshot;
    for (const path of this.#synced) {
      await access(path).catch(() =>
        Promise.reject(isInEngine ? this.#inEngine() : this.#damaged(`${path} is missing`)),
      );
    }
    return snapshot;
  }

  #inEngine(): UsageError {
    return new UsageError(
      `The stream in ${this.root} last ran on Flink, which has its state.\n` +
        'Resume it with --runner flink. To move it to another runner, drain it there first.',
    );
  }

  #damaged(how: string): JobError {
    return new JobError(
      `The checkpoint in ${this.root} is damaged: ${how}.\nTo start over, which repeats output, name another folder.`,
    );
  }

  #explained<Result>(work: () => Promise<Result>): Promise<Result> {
    return work().catch((cause: unknown) => Promise.reject(cannotKeep(this.root, cause)));
  }
}
