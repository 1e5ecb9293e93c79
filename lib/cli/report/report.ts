import type { JobStatistics, Monitor } from '../../driver/monitor/job-statistics';
import type { ReportFile } from '../monitoring/report-file';
import { pageHtml, type PageData } from './html';
import { LiveServer } from './live-server';

const JOBS_KEPT = 20;
/** So that a job that never ends, or is killed, has a report too. */
const REWRITE_EVERY_MS = 30_000;

interface ReportOptions {
  readonly file: ReportFile | undefined;
  /** 0 for any that is free. */
  readonly port: number | undefined;
  readonly showData: boolean;
}

/** Keeps the report and the live page up with the jobs of one command. */
export class Report implements Monitor {
  readonly detailed = true;
  readonly everyMs = 250;
  readonly showData: boolean;
  readonly #file: ReportFile | undefined;
  readonly #jobs = new Map<string, JobStatistics>();
  #server: LiveServer | undefined;
  #writtenAt = performance.now();

  static async open(options: ReportOptions): Promise<Report> {
    const report = new Report(options);
    if (options.port !== undefined) report.#server = await LiveServer.listen(options.port, () => report.#data(true));
    return report;
  }

  private constructor({ file, showData }: ReportOptions) {
    this.#file = file;
    this.showData = showData;
  }

  get address(): string | undefined {
    return this.#server?.address;
  }

  /** The report's name, once there is one. */
  get report(): string | undefined {
    return this.#file?.isWritten ? this.#file.name : undefined;
  }

  update(job: JobStatistics): void {
    this.#jobs.set(job.id, job);
    const oldest = [...this.#jobs.values()].find(({ id, state }) => state !== 'running' && id !== job.id);
    if (oldest && this.#jobs.size > JOBS_KEPT) this.#jobs.delete(oldest.id);
    if (job.state === 'running' && performance.now() - this.#writtenAt < REWRITE_EVERY_MS) return;
    this.#writtenAt = performance.now();
    this.#file?.write(pageHtml(this.#data(false)));
  }

  async close(): Promise<void> {
    await this.#server?.close();
  }

  #data(live: boolean): PageData {
    return { version: 1, live, showData: this.showData, jobs: [...this.#jobs.values()] };
  }
}
