import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { UsageError } from '../base/errors';
import { JOB, type JobDefinition } from '../dsl/job-definition';
import { loadModule } from '../loading/load-module';
import { installHost } from '../plan/definition';
import type { Target } from './invocation';

/** How long a busy file that exports its pipeline has to call `run()` itself. */
const SET_UP_MS = 1000;

/** A pipeline to act on, with what the file passed if it called `run()` itself. */
export interface JobCall {
  readonly job: JobDefinition;
  readonly options?: unknown;
  readonly settings?: unknown;
  /** The output's name, if the call was to `stream()`. */
  readonly streamed?: string;
}

/** Resolves when the process has nothing left to do. */
export function idle(): Promise<void> {
  return new Promise((resolve) => process.once('beforeExit', () => resolve()));
}

/** The file named on the command line, loaded with its `run()` calls handed to `onRun`. */
export class UserFile {
  readonly defined: JobDefinition[] = [];
  /** Settles when the file's top level has ended, awaits included. */
  readonly evaluated: Promise<void>;
  readonly #target: Target;
  readonly #called: Promise<void>;
  #exported = new Map<string, JobDefinition>();
  #firstCall: JobCall | undefined;

  constructor(target: Target, onRun: (call: JobCall) => Promise<unknown>) {
    this.#target = target;
    this.#called = new Promise((called) => {
      installHost<JobDefinition>({
        kind: 'cli',
        defined: (job) => void this.defined.push(job),
        run: (job, options, settings, streamed) => {
          called();
          // A script that wants another pipeline than the user does stops here.
          if (target.name !== undefined && job !== this.#named(target.name)) return new Promise(() => undefined);
          this.#firstCall ??= { job, options, settings };
          return onRun({ job, options, settings, streamed });
        },
      });
    });
    this.evaluated = loadModule(target.file).then((exports) => void (this.#exported = exportedJobs(exports)));
  }

  /** The file's own first call of `run()`, or else the pipeline that the command line means. */
  async choose(): Promise<JobCall> {
    await Promise.race([this.evaluated.then(() => this.#lateCall()), this.#called, idle()]);
    // The call, or the exports after a call that was passed over, may be only a few promises away.
    if (!this.#firstCall) await new Promise(setImmediate);
    return this.#firstCall ?? { job: this.#pick() };
  }

  get hasCalledRun(): boolean {
    return this.#firstCall !== undefined;
  }

  /** A script may reach `run()` only after some asynchronous set-up. One that exports its pipeline may never. */
  async #lateCall(): Promise<void> {
    const mentionsRun = /\.(run|stream)\s*\(/.test(readFileSync(this.#target.file, 'utf8'));
    if (!mentionsRun && this.defined.length > 0) return;
    await (this.#exported.size > 0 ? delay(SET_UP_MS, undefined, { ref: false }) : this.#called);
  }

  #named(name: string): JobDefinition | undefined {
    return this.#exported.get(name) ?? this.defined.find((job) => job.name === name);
  }

  #pick(): JobDefinition {
    const { label, name } = this.#target;
    if (this.defined.length === 0) {
      throw new UsageError(`${label} defines no pipeline. Write one as: export default pipeline((p) => { ... })`);
    }
    const candidates = this.#exported.size > 0 ? [...new Set(this.#exported.values())] : this.defined;
    const only = candidates.length === 1 ? candidates[0] : undefined;
    const job = name === undefined ? (this.#exported.get('default') ?? only) : this.#named(name);
    if (job) return job;
    const names = this.#exported.size > 0 ? [...this.#exported.keys()] : this.defined.map((each) => each.name);
    const problem = name === undefined ? 'has several pipelines and no default export' : `has no pipeline ${name}`;
    throw new UsageError(`${label} ${problem}. Choose from: ${names.map((each) => `${label}#${each}`).join(', ')}`);
  }
}

function exportedJobs(exports: unknown): Map<string, JobDefinition> {
  const entries = jobOf(exports) ? [['default', exports] as const] : Object.entries(exports ?? {});
  return new Map(entries.flatMap(([name, value]) => (jobOf(value) ? [[name, jobOf(value) as JobDefinition]] : [])));
}

function jobOf(value: unknown): JobDefinition | undefined {
  return (value as { [JOB]?: JobDefinition } | null | undefined)?.[JOB];
}
