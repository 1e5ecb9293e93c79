import { Fault } from '../../base/fault';
import { mapLimited } from '../../base/map-limited';
import { accessFault } from '../systems/access-fault';
import { collect } from '../systems/bytes';
import { listFolder } from '../systems/folder';
import { inFolder, shown } from '../systems/url';
import type { StagingArea } from './area';
import { commitFolder, type Journal, JOURNAL_VERSION, journalIn, parseJournal } from './journal';
import { OutputLock } from './lock';
import type { ShardNames } from './names';

/**
 * Replaces several files as one, though each appears by itself.
 *
 *     lock ─► back up ─► journal: "undo" ─► publish ─► journal: "remove stale shards" ─► remove them ─► no journal
 *
 * Whoever holds the lock and finds a journal does what it says: this run after a failure, or the next after a kill.
 * Until then, readers refuse the files that it names.
 */
export class FileSetCommit {
  readonly #area: StagingArea;
  readonly #path: string;
  readonly #shards: ShardNames | undefined;
  readonly #folder: string;
  readonly #backups: string;
  readonly #journal: string;
  readonly #lock: OutputLock;

  /** `path` is the output, for messages. */
  constructor(area: StagingArea, path: string, shards: ShardNames | undefined, signal?: AbortSignal) {
    this.#area = area;
    this.#path = path;
    this.#shards = shards;
    this.#folder = commitFolder(shards?.names(1)[0]);
    this.#backups = `${this.#folder}/earlier`;
    this.#journal = journalIn(this.#folder);
    const { system, root } = area;
    this.#lock = new OutputLock({ system, folder: root, key: this.#folder, path, waits: true, signal });
  }

  /** Repairs what a killed run left half done. */
  async repair(): Promise<void> {
    if (await this.#exists(this.#journal)) await this.#locked(async () => {});
  }

  /** `names` are those that the area has prepared. `replaces` says which other data files of the folder are to go. */
  commit(names: readonly string[], replaces?: (name: string) => boolean): Promise<void> {
    return this.#locked(async () => {
      const { system, root } = this.#area;
      const current = new Set(names);
      const earlier = replaces
        ? [...(await listFolder(system, root)).keys()].filter(replaces)
        : (this.#shards?.parseList((await this.#textOf(this.#shards.list)) ?? '') ?? []);
      const stale = earlier.filter((name) => !current.has(name));
      this.#area.checkFolders?.(stale);
      if (names.length + stale.length < 2) {
        for (const name of names) await this.#area.publish(name);
        return this.#area.sync?.(names);
      }
      await this.#publish(names, stale);
      await this.#follow({ restore: [], remove: stale }).catch((error: unknown) => {
        const { message } = accessFault(error, 'remove', this.#pathOf(stale[0] ?? this.#journal)) as Error;
        const state =
          stale.length > 0
            ? `The new ${this.#shards ? 'shards' : 'files'} are in place, but those of an earlier run are still beside them.`
            : 'The new files are in place, but not yet marked as complete.';
        throw new Fault(`${state} ${message}`, { hint: 'Run the job again, which repairs that.' });
      });
    });
  }

  async #locked(work: () => Promise<void>): Promise<void> {
    await this.#lock.acquire();
    try {
      const text = await this.#textOf(this.#journal);
      // Following another user's journal would let that user choose which of our files go.
      if (text !== undefined && (await this.#area.isForeign?.(this.#journal))) {
        throw new Fault(
          `Cannot write ${shown(this.#path)}: a job of another user was killed while it committed there.`,
          {
            hint: `Run that job again, or remove ${this.#pathOf(this.#folder)}.`,
          },
        );
      }
      if (text === undefined) await this.#area.removeFolder(this.#folder);
      else await this.#follow(parseJournal(text, this.#pathOf(this.#journal)));
      await work();
    } finally {
      await this.#lock.release();
    }
  }

  /** Publishes every file or, failing that, puts the earlier ones back. */
  async #publish(names: readonly string[], stale: readonly string[]): Promise<void> {
    const area = this.#area;
    const replaced = new Set<string>();
    // Even a file whose publishing failed may have been replaced, if only the answer was lost.
    const begun: string[] = [];
    const undoing = (files: readonly string[]): Omit<Journal, 'version'> => ({
      restore: files.filter((name) => replaced.has(name)),
      remove: files.filter((name) => !replaced.has(name)),
    });
    try {
      await mapLimited(names, async (name) => (await area.backUp(name, this.#backups)) && replaced.add(name));
      await area.sync?.([...replaced].map((name) => `${this.#backups}/${name}`));
      await this.#record(undoing(names));
      await mapLimited(names, (name) => (begun.push(name), area.publish(name)), area.filesAtOnce);
      await area.sync?.(names);
      if (stale.length > 0) await this.#record({ restore: [], remove: stale });
    } catch (error) {
      // The journal is no longer ours, and the new holder has undone our work.
      await this.#lock.assertHeld();
      await this.#follow(undoing(begun)).catch(() => {
        const { message } = accessFault(error, 'write', this.#path) as Error;
        throw new Fault(`${message} Some files could not be put back, and may hold the new output.`, {
          hint: `Run the job again. Until then, the earlier files are in ${shown(this.#pathOf(this.#backups))}.`,
        });
      });
      throw error;
    }
  }

  async #record(journal: Omit<Journal, 'version'>): Promise<void> {
    await this.#lock.assertHeld();
    await this.#area.writeJournal(this.#journal, JSON.stringify({ version: JOURNAL_VERSION, ...journal }));
    await this.#area.sync?.([this.#journal]);
  }

  /** Does what a journal says, and drops it. It can be repeated from any point. */
  async #follow({ restore, remove }: Omit<Journal, 'version'>): Promise<void> {
    const area = this.#area;
    await this.#lock.assertHeld();
    await mapLimited(restore, async (name) => {
      // A file that someone has removed since then stays away.
      const isThere = (await this.#exists(name)) && (await this.#exists(`${this.#backups}/${name}`));
      if (isThere) await area.restore(name, this.#backups);
    });
    if (remove.length > 0) await area.system.remove(remove.map((name) => this.#pathOf(name)));
    await area.sync?.([...restore, ...remove]);
    await area.tidy?.(remove);
    await area.system.remove([this.#pathOf(this.#journal)]);
    // A journal that came back after a power cut would undo a job that succeeded.
    await area.sync?.([this.#journal]);
    // Backups with no journal do no harm, and the next commit clears them.
    await area.removeFolder(this.#folder).catch(() => undefined);
  }

  async #textOf(name: string): Promise<string | undefined> {
    if (!(await this.#exists(name))) return undefined;
    return (await collect(this.#area.system.read(this.#pathOf(name), { start: 0 }))).toString();
  }

  async #exists(name: string): Promise<boolean> {
    return (await this.#area.system.stat(this.#pathOf(name), {})) !== undefined;
  }

  #pathOf(name: string): string {
    return inFolder(this.#area.root, name);
  }
}
