import { resolve } from 'node:path';
import { UsageError } from '../../base/errors';
import type { JobStatistics } from '../../driver/monitor/job-statistics';
import type { Monitor } from '../../driver/monitor/monitor';
import type { JobResult } from '../../driver/result';
import { valueOf, type Flag, type GivenFlags } from '../flags/flag';
import { CPU_PROFILE, HEAP_PROFILE, JSON_LINES, QUIET, REPORT, SHOW_DATA, UI, UI_PORT } from '../flags/watching';
import { ProfileFile } from '../profiles/profile-file';
import { JobPages } from '../report/job-pages';
import type { Display } from './display';
import { chooseDisplay } from './displays';
import { SideFile } from './side-file';
import { summarize } from './summary';

export interface JobWatch {
  readonly monitors: readonly Monitor[];
  /** Prints the summary. Call it once the job has ended, however it did. */
  conclude(result?: JobResult): void;
}

interface Extras {
  readonly pages: JobPages | undefined;
  readonly profiles: readonly ProfileFile[];
}

/** All that the flags of one command ask to be shown of its jobs. */
export class Watching {
  readonly display: Display;
  readonly #flags: GivenFlags;
  #extras: Promise<Extras> | undefined;

  constructor(flags: GivenFlags) {
    this.#flags = flags;
    this.display = chooseDisplay({ json: flags.has(JSON_LINES.flag), quiet: flags.has(QUIET.flag) });
  }

  /** Nothing is opened before the first job, by when a flag that clashes with one of its options has been refused. */
  async watch(): Promise<JobWatch> {
    const { pages, profiles } = await (this.#extras ??= this.#open());
    const { display } = this;
    let last: JobStatistics | undefined;
    const progress: Monitor = { everyMs: display.everyMs, update: (job) => display.progress((last = job)) };
    return {
      monitors: [progress, ...profiles, ...(pages ? [pages] : [])],
      conclude(result): void {
        const extras = { report: pages?.report, profiles: profiles.map(({ summary }) => summary) };
        if (last) display.summary(summarize(last, result, extras));
      },
    };
  }

  /** Where the live page is, if it is being served. */
  async address(): Promise<string | undefined> {
    return (await this.#opened())?.pages?.address;
  }

  async close(): Promise<void> {
    await (await this.#opened())?.pages?.close();
  }

  async #opened(): Promise<Extras | undefined> {
    return this.#extras?.catch(() => undefined);
  }

  async #open(): Promise<Extras> {
    const flags = this.#flags;
    const paths = [REPORT, CPU_PROFILE, HEAP_PROFILE].flatMap((flag) => valueOf(flag, flags) ?? []);
    const twice = paths.find((path, at) => paths.slice(0, at).some((other) => resolve(other) === resolve(path)));
    if (twice) throw new UsageError(`Two flags name ${twice}. Give the report and each profile a file of its own.`);
    const port = valueOf(UI_PORT, flags) ?? (flags.has(UI.flag) ? 0 : undefined);
    const showData = flags.has(SHOW_DATA.flag);
    if (showData && port === undefined && !flags.has(REPORT.flag)) {
      throw new UsageError('Flag --show-data says what the page may show. Add --report job.html or --ui.');
    }
    const profiles = [this.#profile('cpu', CPU_PROFILE), this.#profile('heap', HEAP_PROFILE)].flat();
    const file = this.#file(REPORT);
    if (!file && port === undefined) return { pages: undefined, profiles };
    const pages = await JobPages.open({ file, port, showData });
    if (pages.address) this.display.notice(`Live page: ${pages.address}`);
    return { pages, profiles };
  }

  #profile(kind: 'cpu' | 'heap', flag: Flag<string>): ProfileFile[] {
    const file = this.#file(flag);
    if (!file) return [];
    return [new ProfileFile(kind, file)];
  }

  #file(flag: Flag<string>): SideFile | undefined {
    const name = valueOf(flag, this.#flags);
    return name === undefined ? undefined : new SideFile(flag.flag, name, this.display.notice);
  }
}
