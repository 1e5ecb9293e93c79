import { stat } from 'node:fs/promises';
import { Fault } from '../../../base/fault';
import type { FileInfo } from '../../../fs/systems/file-system';
import { folderOf, isFolder } from '../../../fs/systems/match';
import { isWebUrl, schemeOf, shown, userInfoOf } from '../../../fs/systems/url';
import type { Discovery, WatchContext } from '../../../plan/unbounded-source';
import { type Duration, IdleTimeout } from '../options';

/** How many of a file's splits have been read, and their size, by which a different cut is noticed. */
export interface Progress {
  readonly pieces: number;
  readonly bytes: number;
  readonly isDone?: boolean;
}

export const NO_PROGRESS: Progress = { pieces: 0, bytes: 0 };

export type IfChanged = 'fail' | 'skip' | 'reread';

export interface WatchedFile {
  readonly path: string;
  readonly version: string;
  /** Set if it changed after it was taken, and `ifChanged` is `'skip'`. */
  readonly isSkipped?: true;
}

/** The version at which each file that is still there was taken. */
export type Seen = readonly (readonly [path: string, version: string])[];

interface Settings {
  readonly settleMs: number;
  readonly ifChanged: IfChanged;
  readonly endAfterIdle: Duration | undefined;
}

export function versionIn({ version, size }: FileInfo): string {
  return version ?? `size ${size}`;
}

export function changedLater(path: string, what: string): Fault {
  return new Fault(`${shown(path)} ${what} after watchFiles had taken it as whole.`, {
    hint:
      'Write each file under another name and rename it, or raise the settle option. For a file that keeps growing, ' +
      "use tailFile. To go on, set ifChanged to 'skip' or 'reread'.",
    position: { file: shown(path) },
    fatal: true,
  });
}

/** Finds the files that are new and whole. */
export class NewFiles {
  readonly idle: IdleTimeout;
  readonly #pattern: string;
  readonly #userInfo: UserInfo;
  readonly #folder: Promise<string> | undefined;
  readonly #settings: Settings;
  readonly #context: WatchContext<Seen>;
  /** A file that keeps changing counts as skipped once in a run. */
  readonly #skipped = new Set<string>();
  #seen: Seen;
  #settling = new Map<string, { readonly version: string; readonly since: number }>();

  constructor(pattern: string, settings: Settings, context: WatchContext<Seen>) {
    if (isWebUrl(pattern))
      throw new Fault(`Cannot watch ${shown(pattern)}: the files of a web server cannot be listed.`);
    this.idle = new IdleTimeout(settings.endAfterIdle);
    this.#pattern = pattern;
    this.#userInfo = new UserInfo(pattern);
    this.#folder = schemeOf(pattern) === undefined ? folderOf(pattern) : undefined;
    this.#settings = settings;
    this.#context = context;
    this.#seen = context.memory ?? [];
  }

  async discover(): Promise<Discovery<WatchedFile, Progress, Seen>> {
    const matches = await this.#context.files.match(this.#pattern);
    const found = matches.map((file) => ({ ...file, path: this.#userInfo.removeFrom(file.path) }));
    if (found.length === 0) await this.#assertFolder();
    const before = new Map(this.#seen);
    const seen = new Map(found.flatMap(({ path }) => (before.has(path) ? [[path, before.get(path)!]] : [])));
    const changed = found.filter((file) => (before.get(file.path) ?? versionIn(file)) !== versionIn(file));
    const { ifChanged } = this.#settings;
    if (ifChanged === 'fail' && changed.length > 0) throw changedLater(changed[0].path, 'changed');
    const wanted = new Set(ifChanged === 'reread' ? changed : []);
    const fresh = await this.#settled(found.filter((file) => !before.has(file.path) || wanted.has(file)));
    for (const file of ifChanged === 'skip' ? changed : []) {
      if (!this.#skipped.has(file.path)) fresh.push({ path: file.path, version: versionIn(file), isSkipped: true });
      this.#skipped.add(file.path);
    }
    for (const { path, version } of fresh) seen.set(path, version);
    if (fresh.length > 0 || seen.size !== before.size) this.#seen = [...seen];
    if (fresh.length > 0 || this.#settling.size > 0) this.idle.sawProgress();
    else this.idle.polled();
    const splits = fresh.map((file) => ({ id: `${file.path} ${file.version}`, split: file, offset: NO_PROGRESS }));
    return { splits, memory: this.#seen, complete: this.idle.hasExpired };
  }

  async #settled(files: readonly FileInfo[]): Promise<WatchedFile[]> {
    const [earlier, now] = [this.#settling, performance.now()];
    const settled: WatchedFile[] = [];
    this.#settling = new Map();
    for (const file of files) {
      const [{ path }, version] = [file, versionIn(file)];
      const known = earlier.get(path);
      const since = known?.version === version ? known.since : now - (await this.#ageOf(path));
      if (now - since >= this.#settings.settleMs) settled.push({ path, version });
      else this.#settling.set(path, { version, since });
    }
    return settled;
  }

  /** By the change time, which a copy cannot set back as it can the modification time. */
  async #ageOf(path: string): Promise<number> {
    if (schemeOf(path) !== undefined || this.#settings.settleMs === 0) return 0;
    return stat(path).then(
      ({ ctimeMs }) => Math.max(0, Date.now() - ctimeMs),
      () => 0,
    );
  }

  /** A folder that is gone for a moment must not pass for an empty one, whose files would all come again. */
  async #assertFolder(): Promise<void> {
    if (!this.#folder) return;
    const folder = (await this.#folder).replace(/(?<=.)\/$/, '') || '.';
    if (await isFolder(folder)) return;
    throw new Fault(`Cannot watch ${this.#pattern}: there is no folder ${folder}.`, {
      hint: 'Make the folder first, or check the path. A relative one starts from the working folder.',
    });
  }
}

/** The `user:password@` of a watched URL. Files are known without it, so no checkpoint holds it and it may change. */
export class UserInfo {
  /** How the URL starts, with and without it. Both are empty if it has none. */
  readonly #full: string;
  readonly #bare: string;

  constructor(url: string) {
    const userInfo = userInfoOf(url);
    this.#bare = userInfo === '' ? '' : url.slice(0, url.indexOf('//') + 2);
    this.#full = userInfo === '' ? '' : `${this.#bare}${userInfo}@`;
  }

  addTo(path: string): string {
    return path.startsWith(this.#full) ? path : this.#full + path.slice(this.#bare.length);
  }

  removeFrom(path: string): string {
    return path.startsWith(this.#full) ? this.#bare + path.slice(this.#full.length) : path;
  }
}
