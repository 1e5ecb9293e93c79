import type { ChildProcess } from 'node:child_process';
import { existsSync } from 'node:fs';
import { PipelineError } from '../../base/errors';
import { errorText } from '../../driver/job/job-error';
import { AttemptLost, GRACE_MS } from '../../driver/runner';
import type { Notice, Sender } from '../worker/protocol';
import { BUNDLE } from '../worker/refusal';
import { exitCause } from '../worker/exit-cause';
import type { Envelope, Reply, Request, ToDriver, ToWorker } from './envelope';
import { keepsHostAlive, spawnWorker, WORKER_PROGRAM } from './spawn';

/** Something that the worker started may hold its stderr open after it has gone. */
const STDERR_WAIT_MS = 200;
const V8_FATAL = /<--- Last few GCs|FATAL ERROR|^# Fatal/m;

type Crash = Extract<ToDriver, { type: 'crash' }>;

/** The driver's end of one worker. */
export class WorkerProcess {
  /** Resolves once the process has gone. */
  readonly ended: Promise<void>;
  /** For each job that is open in it. */
  readonly listeners = new Map<Sender, (notice: Notice) => Promise<void>>();
  jobsHosted = 0;
  /** False if it could not be started, and once it has died or been told to stop. */
  usable: boolean;
  crash: Crash | undefined;
  readonly #child: ChildProcess = startWorker();
  readonly #waiting = new Map<number, { resolve(reply: Reply): void; reject(error: Error): void }>();
  #requests = 0;
  #lastJob = -1;
  #errorOutput = '';
  #cause: string | undefined;
  #evicted = false;
  #lost: AttemptLost | undefined;

  constructor() {
    const child = this.#child;
    this.usable = child.pid !== undefined;
    child.on(
      'message',
      (envelope: Envelope<ToDriver> | null) => envelope?.millrace && this.#receive(envelope.millrace),
    );
    child.stderr?.setEncoding('utf8').on('data', (text: string) => this.#readStderr(text));
    child.on('error', (error) => child.pid === undefined && (this.#cause ??= `could not be started: ${error.message}`));
    this.ended = new Promise<void>((resolve) => {
      child.once('close', () => resolve());
      child.once('exit', () => {
        this.usable = false;
        if (!child.stderr || child.stderr.readableEnded) setImmediate(resolve);
        const timer = setTimeout(resolve, STDERR_WAIT_MS);
        child.stderr?.once('end', () => setImmediate(resolve));
        void this.ended.then(() => clearTimeout(timer));
      });
    }).then(() => this.#handleExit());
  }

  /** Rejects with `AttemptLost` if the worker dies first. */
  request(request: Request): Promise<Reply> {
    if (this.#lost) return Promise.reject(this.#lost);
    const id = this.#requests++;
    this.#lastJob = request.job;
    this.send({ ...request, id });
    return new Promise((resolve, reject) => this.#waiting.set(id, { resolve, reject }));
  }

  send(message: ToWorker): void {
    const envelope: Envelope<ToWorker> = { millrace: message };
    if (this.#child.connected) this.#child.send(envelope, () => {});
  }

  keepHostAlive(keep: boolean): void {
    keepsHostAlive(this.#child, keep || !this.usable);
  }

  /** Asks it to tear down and exit. */
  stop(): Promise<void> {
    if (!this.usable) return this.ended;
    // One that never had a job has nothing to tear down, and may still be booting.
    if (this.jobsHosted === 0) return this.kill('was stopped.');
    this.usable = false;
    this.keepHostAlive(true);
    if (this.#child.connected) this.#child.disconnect();
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), GRACE_MS);
    return this.ended.then(() => clearTimeout(timer));
  }

  /** `cause` completes the words "its worker". */
  kill(cause: string): Promise<void> {
    if (this.usable) this.#cause ??= cause;
    this.usable = false;
    this.keepHostAlive(true);
    // Node would signal process 0, which is the host's whole group.
    if (this.#child.pid !== undefined) this.#child.kill('SIGKILL');
    return this.ended;
  }

  /** Kills it unless `work` settles in time. */
  killAfter<Result>(limitMs: number | undefined, cause: string, work: Promise<Result>): Promise<Result> {
    if (limitMs === undefined) return work;
    const timer = setTimeout(() => void this.kill(cause), limitMs);
    return work.finally(() => clearTimeout(timer));
  }

  /** Kills it to be rid of a job that has ended. No other job is to blame for that. */
  evict(): Promise<void> {
    this.#evicted ||= this.usable;
    return this.kill('did not stop in time.');
  }

  #receive(message: ToDriver): void {
    if (message.type === 'crash') {
      this.crash ??= message;
      this.#cause ??= `crashed:\n${errorText(message.failure.error)}`;
      void this.stop();
    } else if (message.type !== 'reply') {
      const heard = this.listeners.get(message.from ?? this.#lastJob)?.(message);
      const { id } = message;
      // A job that has ended is given no permit.
      if (id === undefined || (!heard && message.type === 'acquire')) return;
      void Promise.resolve(heard).then(() => this.send({ type: 'answer', id }));
    } else if (!this.crash) {
      this.#waiting.get(message.id)?.resolve(message.reply);
      this.#waiting.delete(message.id);
    }
  }

  #readStderr(text: string): void {
    if (this.#errorOutput || V8_FATAL.test(text)) this.#errorOutput = (this.#errorOutput + text).slice(0, 10_000);
    else if (text.trim()) {
      const entry = { step: undefined, level: 'error', message: text.trimEnd() } as const;
      void this.listeners.get(this.#lastJob)?.({ type: 'log', entry });
    }
  }

  #handleExit(): void {
    this.usable = false;
    this.#child.stderr?.destroy();
    const lost = (this.#lost = new AttemptLost(
      this.#cause ?? exitCause(this.#child, this.#errorOutput),
      !this.#evicted,
    ));
    for (const { reject } of this.#waiting.values()) reject(lost);
    this.#waiting.clear();
  }
}

function startWorker(): ChildProcess {
  if (existsSync(WORKER_PROGRAM)) return spawnWorker();
  throw new PipelineError(
    `Millrace cannot find its worker program, ${WORKER_PROGRAM}.\nIs Millrace in a bundle? ${BUNDLE}`,
  );
}
