import { setTimeout as delay } from 'node:timers/promises';
import type { JobResult, OutputListener } from '../driver/result';
import type { JobDefinition } from '../dsl/job-definition';
import type { RunSettings } from '../runners/settings';
import { ExitCode, exitCodeFor, reportFailure, withoutSecrets } from './exit';
import { settingsFrom } from './flags';
import type { Invocation } from './invocation';
import type { Display } from './monitoring/display';
import { Monitoring } from './monitoring/monitoring';
import { optionsFrom } from './pipeline-flags';
import { RunningJobs } from './running-jobs';
import { crash, interruption } from './signals';
import { printAsTheyCome, printOutputs } from './stdout';
import { idle, UserFile, type JobCall } from './user-file';

/** How long work that a finished top level did not await may keep the process alive. */
const LINGER_MS = 1000;

export async function runCommand(invocation: Invocation): Promise<number> {
  const monitoring = new Monitoring(invocation);
  const code = await runToEnd(invocation, monitoring).catch((error: unknown) => report(error, monitoring.display));
  if (code !== ExitCode.interrupted) await keepPageUp(monitoring);
  await monitoring.close();
  return code;
}

async function runToEnd(invocation: Invocation, monitoring: Monitoring): Promise<number> {
  const jobs = new RunningJobs(monitoring);
  const { notice } = monitoring.display;
  try {
    // Signals are caught last, as a handler could not interrupt a CommonJS top level that never yields.
    const ending = await Promise.race([crash(), new Run(invocation, jobs, notice).toEnd(), interruption()]);
    if (typeof ending === 'number') return ending;
    if (typeof ending === 'object') throw ending.error;
    if (jobs.count > 0) notice(`Stopping on ${ending}. Send it again to exit without cleaning up.`);
    return ExitCode.interrupted;
  } finally {
    await jobs.stop(new Error('The millrace command is ending.'));
  }
}

function report(error: unknown, display: Display): number {
  if (!display.error) return reportFailure(error);
  const code = exitCodeFor(error);
  if (code !== ExitCode.done) display.error(withoutSecrets(String((error as Error | null)?.message ?? error)), code);
  return code;
}

/** A short job would be over before its page had been opened. With nobody at a terminal, nothing waits. */
async function keepPageUp(monitoring: Monitoring): Promise<void> {
  const address = await monitoring.address();
  if (!address || !process.stderr.isTTY || !process.stdin.isTTY) return;
  monitoring.display.notice(`The page stays at ${address} until you press Ctrl-C.`);
  const alive = setInterval(() => {}, 2 ** 30);
  await new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
  clearInterval(alive);
}

/** Runs the file's pipeline exactly once, whether or not the file calls `run()`. */
class Run {
  readonly #invocation: Invocation;
  readonly #jobs: RunningJobs;
  readonly #notice: Display['notice'];
  readonly #file: UserFile;
  readonly #topLevelAwaitedJobs: Promise<boolean>;
  /** The run that the command started, until the file's own late call has joined it. */
  #unclaimed: { readonly job: JobDefinition; readonly result: Promise<JobResult> } | undefined;
  #failure: { readonly error: unknown } | undefined;

  constructor(invocation: Invocation, jobs: RunningJobs, notice: Display['notice']) {
    this.#invocation = invocation;
    this.#jobs = jobs;
    this.#notice = notice;
    this.#file = new UserFile(invocation.target, (call) =>
      call.streamed === undefined ? (this.#join(call) ?? this.#start(call)) : this.#stream(call, call.streamed),
    );
    this.#topLevelAwaitedJobs = this.#file.evaluated.then(() => jobs.ended > 0 && jobs.count === 0);
  }

  async toEnd(): Promise<number> {
    const { job } = await this.#file.choose();
    if (!this.#file.hasCalledRun) {
      const result = this.#start({ job }, printAsTheyCome);
      this.#unclaimed = { job, result };
      await printOutputs((await result).outputs);
    }
    if (this.#file.hasCalledRun) await this.#scriptEnded();
    await this.#jobs.settled();
    return Number(process.exitCode ?? this.#reportCaughtFailure());
  }

  #join({ job, options }: JobCall): Promise<JobResult> | undefined {
    if (this.#unclaimed?.job !== job) return undefined;
    const { result } = this.#unclaimed;
    this.#unclaimed = undefined;
    if (Object.keys(options ?? {}).length > 0) {
      const late = `${this.#invocation.target.label} called run() after millrace had started its exported pipeline`;
      this.#notice(`Warning: ${late}, so the options of that call were not used.`);
    }
    return result;
  }

  async #start(call: JobCall, listener?: OutputListener): Promise<JobResult> {
    try {
      return await this.#jobs.start(call.job, ...(await this.#argumentsFor(call)), listener);
    } catch (error) {
      this.#failure ??= { error };
      throw error;
    }
  }

  async #stream(call: JobCall, output: string): Promise<AsyncIterable<unknown>> {
    return this.#jobs.stream(call.job, output, ...(await this.#argumentsFor(call)));
  }

  async #argumentsFor({ job, options, settings }: JobCall): Promise<[options: unknown, settings: RunSettings]> {
    // A call from the top level of CommonJS comes before the constructor has `#file`.
    await undefined;
    const others = this.#file.hasCalledRun ? this.#file.defined.map((other) => other.options) : [];
    const allOptions = optionsFrom(this.#invocation, job.options, options, others);
    const given = settingsFrom(this.#invocation.flags, settings as RunSettings | undefined);
    return [allOptions, this.#invocation.supervise?.(job.name, given) ?? given];
  }

  /** A top level that awaited its jobs has ended with them. Where a promise chain ends, only an idle process tells. */
  async #scriptEnded(): Promise<void> {
    const lingered = this.#topLevelAwaitedJobs.then((awaited) =>
      awaited ? delay(LINGER_MS, undefined, { ref: false }).then(() => this.#jobs.settled()) : idle(),
    );
    await Promise.race([lingered, idle()]);
  }

  #reportCaughtFailure(): number {
    if (!this.#failure) return ExitCode.done;
    const { error } = this.#failure;
    const code = exitCodeFor(error);
    if (code !== ExitCode.done) this.#notice(`A job failed: ${withoutSecrets(String(error)).split('\n')[0]}`);
    return code;
  }
}
