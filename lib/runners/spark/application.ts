import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { JobError } from '../../base/errors';
import type { Installation } from './installation';
import type { Submit } from './submit-arguments';

const SHOW = /^(--conf=)?spark\.millrace\.showLog=true$/;

export type JobEvent =
  | { readonly event: 'done'; readonly stage: number; readonly task: number; readonly result: string }
  | { readonly event: 'message'; readonly message: number; readonly text: string }
  | { readonly event: 'lost'; readonly attempt: string; readonly retried: boolean }
  | { readonly event: 'warning'; readonly text: string };

type Event = (JobEvent & { readonly job: number }) | { event: 'reply'; id: number; value: number; error?: string };

const EVENT_PREFIX = 'millrace:';
const MAIN_CLASS = 'org.apache.spark.millrace.Main';
const STOP_MS = 15_000;

/** A running `spark-submit`. Requests and events are lines of JSON, which driver/Main.scala reads and writes. */
export class Application {
  /** The open jobs. With none, the application does not keep this process alive, and ends with it. */
  readonly #jobs = new Map<number, (event: JobEvent) => void>();
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #ended: Promise<void>;
  readonly #log: SparkLog;
  readonly #waiting = new Map<number, { resolve(value: number): void; reject(error: Error): void }>();
  #requests = 0;
  #hasAnswered = false;
  #isStopping = false;
  #exitError: JobError | undefined;

  constructor({ sparkHome, environment }: Installation, { isLocal, words }: Submit, jar: string) {
    this.#log = new SparkLog(words, (text) => this.#jobs.forEach((hear) => hear({ event: 'warning', text })));
    const child = (this.#child = spawn(join(sparkHome, 'bin', 'spark-submit'), [...words, '--class', MAIN_CLASS, jar], {
      env: { ...(isLocal && { SPARK_LOCAL_IP: '127.0.0.1' }), ...process.env, ...environment },
      // Out of reach of the terminal's Ctrl-C, so that the job is cancelled before Spark goes.
      detached: true,
    }));
    child.stdin.on('error', () => {});
    createInterface({ input: child.stderr }).on('line', (line) => this.#log.add(line));
    createInterface({ input: child.stdout }).on('line', (line) => this.#read(line));
    this.#ended = new Promise<string>((resolve) => {
      child.once('error', (error) => resolve(`could not be started: ${error.message}`));
      child.once('close', (code, signal) => resolve(signal ? `was killed by ${signal}` : `ended with code ${code}`));
    }).then((how) => this.#handleExit(how));
    this.#keepHostAlive();
  }

  get isAlive(): boolean {
    return this.#exitError === undefined;
  }

  listen(job: number, hear: ((event: JobEvent) => void) | undefined): void {
    if (hear) this.#jobs.set(job, hear);
    else this.#jobs.delete(job);
    this.#keepHostAlive();
  }

  request(op: string, fields: object): Promise<number> {
    if (this.#exitError) return Promise.reject(this.#exitError);
    const id = this.#requests++;
    this.send(op, { ...fields, id });
    return new Promise((resolve, reject) => this.#waiting.set(id, { resolve, reject }));
  }

  send(op: string, fields: object): void {
    if (!this.#isStopping) this.#child.stdin.write(`${JSON.stringify({ op, ...fields })}\n`);
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    this.#keepHostAlive();
    this.#child.stdin.end();
    // One that is still being launched does not read its input.
    if (!this.#hasAnswered) this.#child.kill('SIGTERM');
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), STOP_MS);
    await this.#ended;
    clearTimeout(timer);
  }

  #read(line: string): void {
    if (!line.startsWith(EVENT_PREFIX)) return this.#log.add(line);
    this.#hasAnswered = true;
    const event = JSON.parse(line.slice(EVENT_PREFIX.length)) as Event;
    if (event.event !== 'reply') return this.#jobs.get(event.job)?.(event);
    const { resolve, reject } = this.#waiting.get(event.id)!;
    this.#waiting.delete(event.id);
    if (event.error === undefined) resolve(event.value);
    else reject(new Error(event.error));
  }

  #keepHostAlive(): void {
    const { stdin, stdout, stderr } = this.#child;
    const action = this.#jobs.size > 0 || this.#isStopping ? 'ref' : 'unref';
    for (const handle of [this.#child, ...([stdin, stdout, stderr] as Socket[])]) handle[action]();
  }

  #handleExit(how: string): void {
    const exitError = (this.#exitError = new JobError(`spark-submit ${how}.\n${this.#log.errorOutput()}`));
    this.#waiting.forEach(({ reject }) => reject(exitError));
    this.#waiting.clear();
  }
}

const ROUTINE =
  /\b(INFO|DEBUG|TRACE)\b|^\s+(at |\.\.\. \d+ more)|^\s*$|NativeCodeLoader|incubator modules|log4j profile/;
const KEPT_LINES = 12;
const WARNINGS: readonly (readonly [RegExp, string])[] = [
  [
    /has not accepted any resources/,
    'Spark has no executor for this job yet. Check that the cluster has workers with the cores and memory asked for.',
  ],
  [/Failed to connect to master/, 'Spark cannot reach its master yet. Check --master.'],
];

/** What Spark prints. It stays out of sight, except for what explains a wait or an end. */
class SparkLog {
  readonly #isShown: boolean;
  readonly #warn: (text: string) => void;
  readonly #warned = new Set<string>();
  #lines: string[] = [];
  #isHelp = false;

  constructor(submitWords: readonly string[], warn: (text: string) => void) {
    this.#isShown = submitWords.some((word) => SHOW.test(word));
    this.#warn = warn;
  }

  add(line: string): void {
    if (this.#isShown && line) process.stderr.write(`${line}\n`);
    // Pages of help follow a wrong argument, and would push out the line that names it.
    this.#isHelp ||= line.startsWith('Usage: spark-submit');
    if (this.#isHelp || ROUTINE.test(line)) return;
    this.#lines = [...this.#lines.slice(1 - KEPT_LINES), line.slice(0, 400)];
    const warning = WARNINGS.find(([pattern]) => pattern.test(line))?.[1];
    if (warning === undefined || this.#warned.has(warning)) return;
    this.#warned.add(warning);
    this.#warn(warning);
  }

  errorOutput(): string {
    const isOldJava = this.#lines.some((line) => line.includes('UnsupportedClassVersionError'));
    const hint = isOldJava
      ? 'This Java is too old for Spark. Install Java 17 or 21, and set JAVA_HOME.'
      : "For all of Spark's log, add --conf spark.millrace.showLog=true.";
    return [...this.#lines, hint].join('\n');
  }
}
