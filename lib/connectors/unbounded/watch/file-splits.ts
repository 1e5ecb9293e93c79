import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Fault } from '../../../base/fault';
import { shown } from '../../../fs/systems/url';
import type { SourceConnector, Split } from '../../../plan/source';
import type { ReadOutcome, WatchContext } from '../../../plan/unbounded-source';
import { changedLater, type IfChanged, type Progress, type UserInfo, versionIn, type WatchedFile } from './new-files';

/** What one task reads. */
export interface SplitPayload {
  /** Absent if the rest of the file is passed over, which the task only counts. */
  readonly split?: Split;
  readonly after: Progress;
}

interface SplitFile {
  readonly splits: readonly Split[];
  readonly release: () => Promise<void>;
}

/** Checkpoints count splits of this size. */
const SPLIT_BYTES = 4 * 2 ** 20;
/** Bounds a round, and the copies of compressed files. The files that wait their turn hold the watermark back. */
const FILES_AT_ONCE = 16;

/** Cuts each file as a batch job would, and hands its splits out one at a time, in order. */
export class FileSplits {
  readonly #sourceOf: (path: string) => SourceConnector<unknown>;
  readonly #ifChanged: IfChanged;
  readonly #userInfo: UserInfo;
  readonly #context: WatchContext;
  readonly #open = new Map<string, SplitFile>();

  constructor(
    sourceOf: (path: string) => SourceConnector<unknown>,
    ifChanged: IfChanged,
    userInfo: UserInfo,
    context: WatchContext,
  ) {
    this.#sourceOf = sourceOf;
    this.#ifChanged = ifChanged;
    this.#userInfo = userInfo;
    this.#context = context;
  }

  async next(file: WatchedFile, progress: Progress): Promise<{ payload: SplitPayload } | ReadOutcome<Progress>> {
    const key = `${file.path} ${file.version}`;
    // A file ends here rather than in its last task, so that the next gets its turn.
    if (progress.isDone) return this.#end(key, progress);
    let cut = this.#open.get(key);
    if (!cut && this.#open.size >= FILES_AT_ONCE) return { offset: progress, status: 'more' };
    if (file.isSkipped || !(await this.#isAsTaken(file))) return { payload: { after: { ...progress, isDone: true } } };
    if (!cut) this.#open.set(key, (cut = await this.#cut(file.path, progress)));
    const split = cut.splits.at(progress.pieces);
    if (!split) return this.#end(key, progress);
    const pieces = progress.pieces + 1;
    const after = { pieces, bytes: progress.bytes + split.bytes, isDone: pieces === cut.splits.length };
    return { payload: { split, after } };
  }

  async close(): Promise<void> {
    for (const { release } of this.#open.values()) await release();
  }

  async #end(key: string, offset: Progress): Promise<ReadOutcome<Progress>> {
    await this.#open.get(key)?.release();
    this.#open.delete(key);
    return { offset, status: 'ended' };
  }

  async #isAsTaken({ path, version }: WatchedFile): Promise<boolean> {
    const found = await this.#context.files.stat(this.#userInfo.addTo(path));
    if (found && versionIn(found) === version) return true;
    if (this.#ifChanged === 'fail') throw changedLater(path, found ? 'changed' : 'was removed, not wholly read,');
    return false;
  }

  async #cut(path: string, progress: Progress): Promise<SplitFile> {
    const { signal, files } = this.#context;
    const tempDir = await mkdtemp(join(this.#context.tempDir, 'watched-'));
    const steps: (() => unknown)[] = [(): Promise<void> => rm(tempDir, { recursive: true, force: true })];
    const release = async (): Promise<void> => {
      for (const step of steps.splice(0).reverse())
        await Promise.resolve()
          .then(step)
          .catch(() => undefined);
    };
    try {
      const cleanUp = (step: () => unknown): void => void steps.push(step);
      const context = {
        desiredSplits: 1,
        maxSplitBytes: SPLIT_BYTES,
        isWatched: true,
        tempDir,
        signal,
        files,
        cleanUp,
      };
      const splits = await this.#sourceOf(path).split(context);
      const bytes = splits.slice(0, progress.pieces).reduce((sum, split) => sum + split.bytes, 0);
      if (bytes === progress.bytes) return { splits, release };
      throw new Fault(`${shown(path)} is partly read, and its format now cuts it in other places.`, {
        hint: "Put the format's options back as they were until the job is past this file.",
      });
    } catch (error) {
      await release();
      throw error;
    }
  }
}
