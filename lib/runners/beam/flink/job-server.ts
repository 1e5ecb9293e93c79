import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { JobError } from '../../../base/errors';
import { INSTALL_JAVA } from '../../java';
import type { Installation } from './installation';

const MAIN_CLASS = 'org.apache.beam.runners.flink.FlinkJobServerDriver';
const STARTED = /JobService started on \S+:(\d+)/;
const ROUTINE = /\b(INFO|DEBUG|TRACE)\b|^\s+(at |\.\.\. \d+ more)|^\s*$/;
const KEPT_LINES = 12;
/**
 * Becomes the JVM, and leaves a watcher beside it. The watcher's input ends when this process does, even by SIGKILL. It
 * then ends the JVM, removes the folder $0, and ends the workers that the JVM started.
 */
const WATCHED = 'exec 3<&0; (read -r _ <&3; kill -9 $$; rm -rf "$0"; kill -9 0) & exec "$@"';

/** Beam's job server, which turns a pipeline into a Flink job. A local Flink runs inside it. */
export class JobServer {
  /** Resolves with its `host:port`, once it listens. */
  readonly endpoint: Promise<string>;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #ended: Promise<unknown>;
  #lines: string[] = [];

  /** `folder` takes its temporary files, and goes when it does. */
  constructor({ command: [java, ...options] }: Installation, folder: string, jvmOptions: readonly string[]) {
    const jvm = [java, ...jvmOptions, `-Djava.io.tmpdir=${folder}`, ...options, MAIN_CLASS];
    const ports = ['--job-port', '0', '--artifact-port', '0', '--expansion-port', '-1'];
    const args = ['-c', WATCHED, folder, ...jvm, ...ports, '--artifacts-dir', join(folder, 'artifacts')];
    // Out of reach of the terminal's Ctrl-C, so that a stream takes its savepoint before Flink goes.
    const child = (this.#child = spawn('/bin/sh', args, { detached: true }));
    child.stdin.on('error', () => {});
    this.#ended = once(child, 'close').catch((error: Error) => this.#note(error.message));
    this.endpoint = new Promise((resolve, reject) => {
      for (const input of [child.stdout, child.stderr]) {
        createInterface({ input }).on('line', (line) => {
          const port = STARTED.exec(line)?.[1];
          if (port) resolve(`127.0.0.1:${port}`);
          this.#note(line);
        });
      }
      void this.#ended.then(() => reject(new JobError(`Flink's job server did not start.\n${this.#errorOutput()}`)));
    });
    this.endpoint.catch(() => {});
  }

  async stop(): Promise<void> {
    this.#child.stdin.end();
    await this.#ended;
  }

  #note(line: string): void {
    if (process.env.MILLRACE_FLINK_LOG) process.stderr.write(`${line}\n`);
    if (!ROUTINE.test(line)) this.#lines = [...this.#lines.slice(1 - KEPT_LINES), line.slice(0, 400)];
  }

  #errorOutput(): string {
    const log = this.#lines.join('\n');
    if (/UnsupportedClassVersionError|Unrecognized option: --add-opens/.test(log))
      return `This Java is too old. ${INSTALL_JAVA}`;
    const isIncomplete = /NoClassDefFoundError|ClassNotFoundException/.test(log);
    const hint = isIncomplete
      ? 'A jar is missing or damaged. Fetch them again, into an empty folder: docs/flink.md#installing'
      : "For all of Flink's log, set MILLRACE_FLINK_LOG=1.";
    return `${log}\n${hint}`;
  }
}
