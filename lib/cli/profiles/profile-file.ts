import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { ProfileKind } from '../../engine/meter/statistics';
import type { ProfilingMonitor } from '../../driver/monitor/monitor';
import type { SideFile } from '../watching/side-file';
import type { HotFunction } from './call-tree';
import { MergedCpuProfile, MergedHeapProfile, type MergedProfile } from './merged-profile';

const FUNCTIONS_SHOWN = 5;
const NEVER_MS = 2 ** 30;

export interface ProfileSummary {
  readonly kind: ProfileKind;
  readonly file: string;
  /** How many processes it covers. One that was killed leaves no profile. */
  readonly workers: number;
  readonly hottest: readonly HotFunction[];
}

/** Gathers one kind of profile from every worker of every job of this command into one file. */
export class ProfileFile implements ProfilingMonitor {
  readonly profiles: readonly [ProfileKind];
  readonly everyMs = NEVER_MS;
  readonly #file: SideFile;
  readonly #merged: MergedProfile;
  #workers = 0;

  constructor(kind: ProfileKind, file: SideFile) {
    this.profiles = [kind];
    this.#file = file;
    this.#merged = kind === 'cpu' ? new MergedCpuProfile() : new MergedHeapProfile();
  }

  update(): void {}

  async collectProfiles(folder: string): Promise<void> {
    const names = (await readdir(folder)).filter((name) => name.endsWith(`.${this.profiles[0]}profile`));
    for (const name of names) {
      this.#merged.add(JSON.parse(await readFile(join(folder, name), 'utf8')) as never);
      this.#workers++;
    }
    if (names.length > 0) this.#file.write(JSON.stringify(this.#merged));
  }

  get summary(): ProfileSummary {
    const hottest = this.#merged.calls.usersFunctions.slice(0, FUNCTIONS_SHOWN);
    return { kind: this.profiles[0], file: this.#file.name, workers: this.#workers, hottest };
  }
}
