import { existsSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { UsageError } from '../../base/errors';
import type { JobStatistics, Monitor, ProfilingMonitor } from '../../driver/monitor/job-statistics';
import type { JobResult } from '../../driver/result';
import { valueOf, type GivenFlags } from '../flags';
import type { Invocation } from '../invocation';
import { Report } from '../report/report';
import { chooseDisplay, type Display } from './display';
import { ProfileFile } from './profile';
import { removeEarlier, ReportFile } from './report-file';
import { summarize } from './summary';

const FILE_FLAGS = ['--report', '--cpu-profile', '--heap-profile'] as const;

export interface JobMonitors {
  readonly monitors: readonly Monitor[];
  /** Prints the summary. Call it once the job has ended, however it did. */
  conclude(result?: JobResult): void;
}

interface Extras {
  readonly page: Report | undefined;
  readonly profiles: readonly ProfileFile[];
}

/** All that the flags of one command ask to be shown of its jobs. */
export class Monitoring {
  readonly display: Display;
  readonly #flags: GivenFlags;
  readonly #pipelineFile: string;
  readonly #files: ReportFile[] = [];
  #extras: Promise<Extras> | undefined;

  constructor({ flags, target }: Invocation) {
    this.#pipelineFile = target.file;
    this.#flags = flags;
    this.display = chooseDisplay({ json: '--json' in flags, quiet: '--quiet' in flags });
    FILE_FLAGS.flatMap((flag) => flags[flag]?.slice(-1) ?? []).forEach(removeEarlier);
  }

  /** Nothing is opened before the first job, by when a flag that clashes with one of its options has been refused. */
  async watch(): Promise<JobMonitors> {
    const { page, profiles } = await (this.#extras ??= this.#open());
    const { display } = this;
    let last: JobStatistics | undefined;
    const progress: ProfilingMonitor = {
      everyMs: display.everyMs,
      update: (job) => display.progress((last = job)),
      checkPlan: (plan) => this.#files.forEach((file) => file.refuseIfUsedBy(plan)),
    };
    return {
      monitors: [progress, ...profiles, ...(page ? [page] : [])],
      conclude(result): void {
        const extras = { report: page?.report, profiles: profiles.map(({ summary }) => summary) };
        if (last) display.summary(summarize(last, result, extras));
      },
    };
  }

  /** Where the live page is, if it is being served. */
  async address(): Promise<string | undefined> {
    return (await this.#opened())?.page?.address;
  }

  async close(): Promise<void> {
    await (await this.#opened())?.page?.close();
  }

  async #opened(): Promise<Extras | undefined> {
    return this.#extras?.catch(() => undefined);
  }

  async #open(): Promise<Extras> {
    const flags = this.#flags;
    const paths = FILE_FLAGS.flatMap((flag) => valueOf(flags, flag) ?? []);
    const twice = paths.find((path, at) => paths.slice(0, at).some((other) => resolve(other) === resolve(path)));
    const own = paths.find((path) => existsSync(path) && realpathSync(path) === this.#pipelineFile);
    if (own) throw new UsageError(`${own} is the pipeline's own file. Name another for the report or profile.`);
    if (twice) throw new UsageError(`Two flags name ${twice}. Give the report and each profile a file of its own.`);
    const port = valueOf(flags, '--ui-port') ?? (flags['--ui'] ? 0 : undefined);
    const showData = '--show-data' in flags;
    if (showData && port === undefined && !flags['--report']) {
      throw new UsageError('Flag --show-data says what the page may show. Add --report job.html or --ui.');
    }
    const profiles = [this.#profile('cpu'), this.#profile('heap')].flat();
    const file = this.#file('--report');
    if (!file && port === undefined) return { page: undefined, profiles };
    const page = await Report.open({ file, port, showData });
    if (page.address) this.display.notice(`Live page: ${page.address}`);
    return { page, profiles };
  }

  #profile(kind: 'cpu' | 'heap'): ProfileFile[] {
    const file = this.#file(`--${kind}-profile`);
    if (!file) return [];
    return [new ProfileFile(kind, file)];
  }

  #file(flag: (typeof FILE_FLAGS)[number]): ReportFile | undefined {
    const name = valueOf(this.#flags, flag);
    if (name === undefined) return undefined;
    this.#files.push(new ReportFile(flag, name, this.display.notice));
    return this.#files.at(-1);
  }
}
