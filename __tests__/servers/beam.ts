import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { freePorts, onPath, type Part, startProgram, stopProgram } from './program';

/** A Beam job service on loopback. */
export class JobServer implements Part {
  readonly env = {};
  readonly absence: string | undefined;
  endpoint = '';
  readonly #program: string | undefined;
  readonly #args: (port: number) => string[];
  #process: ChildProcess | undefined;

  constructor(program: string | undefined, absence: string, args: (port: number) => string[]) {
    this.#program = program;
    this.#args = args;
    this.absence = program ? undefined : absence;
  }

  async start(): Promise<void> {
    const [port] = await freePorts(1);
    this.endpoint = `127.0.0.1:${port}`;
    this.#process = await startProgram(this.#program!, this.#args(port), async () => {
      const socket = connect(port, '127.0.0.1');
      await once(socket, 'connect').finally(() => socket.destroy());
    });
  }

  /** Resolves at the next line of its log that matches. */
  logs(pattern: RegExp): Promise<void> {
    const lines = createInterface({ input: this.#process!.stderr! });
    return new Promise((resolve) => lines.on('line', (line) => pattern.test(line) && resolve()));
  }

  stop(): Promise<void> {
    return stopProgram(this.#process);
  }
}

/** Beam's local runner, which also runs streams. */
export const prism = (...flags: string[]) =>
  new JobServer(
    process.env.PRISM ?? onPath('prism'),
    'Prism is not installed. Put it on the PATH, or its path in PRISM.',
    (port) => [`-job_port=${port}`, '-serve_http=false', ...flags],
  );

/** It runs one stage after another, and so only bounded jobs. */
export const pythonJobService = () =>
  new JobServer(process.env.BEAM_PYTHON, 'Set BEAM_PYTHON to a Python that has apache-beam.', (port) => [
    ...['-m', 'apache_beam.runners.portability.local_job_service_main'],
    `--port=${port}`,
  ]);
