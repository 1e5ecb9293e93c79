import type { JobDefinition } from '../dsl/job-definition';
import type { JobResult } from '../runners/result';
import type { RunSettings } from '../runners/settings';
import { ProgressLine } from './progress-line';
import { summaryOf } from './summary';

/** The jobs that this process has started, each with its progress line and summary. */
export class RunningJobs {
  readonly #abort = new AbortController();
  readonly #running = new Set<Promise<unknown>>();
  readonly #line = new ProgressLine(process.stderr);
  #ended = 0;

  get ended(): number {
    return this.#ended;
  }

  get count(): number {
    return this.#running.size;
  }

  async start(job: JobDefinition, options: unknown, settings: RunSettings): Promise<JobResult> {
    const startedAt = performance.now();
    const run = job.execute(options, {
      ...settings,
      signal: settings.signal ? AbortSignal.any([settings.signal, this.#abort.signal]) : this.#abort.signal,
      onProgress: (progress) => {
        this.#line.update(progress);
        settings.onProgress?.(progress);
      },
    });
    this.#running.add(run);
    const result = await run.finally(() => {
      this.#running.delete(run);
      this.#ended++;
      this.#line.clear();
    });
    process.stderr.write(summaryOf(job.name, result, performance.now() - startedAt));
    return result;
  }

  async settled(): Promise<void> {
    while (this.#running.size > 0) await Promise.allSettled(this.#running);
  }

  /** Resolves when every job has cleaned up. */
  stop(reason: unknown): Promise<void> {
    this.#abort.abort(reason);
    return this.settled();
  }
}
