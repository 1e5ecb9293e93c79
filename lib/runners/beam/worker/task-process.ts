import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, type Readable, type Writable } from 'node:stream';
import { exitCause } from '../../worker/exit-cause';
import { frameOf, Kind, readFrames, type Frame } from '../../cluster/frames';

/** The worker died or was killed. The message completes the words "its worker". */
export class ProcessLost extends Error {}

export interface ProcessSetting {
  readonly program: string;
  readonly folder: string;
  /** The job's order. */
  readonly order: string;
  hear(message: string): void;
  /** Takes what it writes past its console. */
  print(text: string): void;
}

/** One of Millrace's cluster workers, which runs one task at a time: docs/runners.md */
export class TaskProcess {
  /** Resolves once it has exited, and all that it said has been heard. */
  readonly ended: Promise<void>;
  isUsable = true;
  readonly #folder: string;
  readonly #child: ChildProcess;
  readonly #input: Writable;
  readonly #output = new PassThrough({ objectMode: true });
  #cause: string | undefined;
  #printed = '';
  /** A stream that is destroyed never ends the write that it was holding up. */
  #readOn: (() => void) | undefined;

  constructor({ program, folder, order, hear, print }: ProcessSetting) {
    mkdirSync((this.#folder = folder));
    const child = (this.#child = spawn(process.execPath, [join(program, 'worker.cjs'), folder], {
      stdio: ['ignore', 'pipe', 'pipe', 'pipe', 'pipe'],
    }));
    this.#input = (child.stdio[3] as Writable).on('error', () => {});
    for (const stream of [child.stdout!, child.stderr!]) {
      stream.setEncoding('utf8').on('data', (text: string) => {
        this.#printed = (this.#printed + text).slice(-10_000);
        print(text.trimEnd());
      });
    }
    this.ended = Promise.allSettled([once(child, 'exit'), this.#listen(child.stdio[4] as Readable, hear)]).then(() => {
      this.isUsable = false;
      this.#output.end();
      rmSync(folder, { recursive: true, force: true });
    });
    this.tell(Kind.Open, order);
  }

  tell(kind: Kind, text: string): void {
    if (this.#input.writable) this.#input.write(frameOf(kind, Buffer.from(text)));
  }

  /** Lets its next task find one of the driver's files, without a second copy. */
  show(name: string, copy: string): void {
    const link = join(this.#folder, name);
    if (this.isUsable && !existsSync(link)) symlinkSync(copy, link);
  }

  hide(name: string): void {
    rmSync(join(this.#folder, name), { force: true });
  }

  /** Sends `frames`, and yields the task's blocks, and then its result. */
  async *run(frames: Iterable<Buffer>, text: string): AsyncGenerator<Frame> {
    for (const frame of frames) {
      if (this.#input.writable)
        await new Promise<unknown>((resolve) => this.#input.write(frame, resolve) && resolve(true));
    }
    this.tell(Kind.Run, text);
    for await (const frame of this.#output.iterator({ destroyOnReturn: false }) as AsyncIterable<Frame>) {
      yield frame;
      if (frame.kind === Kind.Done) return;
    }
    throw new ProcessLost(this.#cause ?? exitCause(this.#child, this.#printed));
  }

  /** The end of its input makes it cancel its task, tear down and exit. */
  async stop(graceMs?: number): Promise<void> {
    this.isUsable = false;
    this.#cause ??= 'was stopped.';
    this.#input.end();
    // Its blocks would otherwise hold up its last messages.
    this.#output.destroy();
    this.#readOn?.();
    const timer = graceMs === undefined ? undefined : setTimeout(() => this.kill('did not stop in time.'), graceMs);
    await this.ended.then(() => clearTimeout(timer));
  }

  kill(cause: string): void {
    this.isUsable = false;
    this.#cause ??= cause;
    if (this.#child.pid !== undefined) this.#child.kill('SIGKILL');
  }

  async #listen(stream: Readable, hear: ProcessSetting['hear']): Promise<void> {
    for await (const frame of readFrames(stream)) {
      if (frame.kind === Kind.Message) hear(frame.payload.toString());
      else
        await new Promise<void>((resolve) =>
          this.#output.write(frame, () => resolve()) ? resolve() : (this.#readOn = resolve),
        );
    }
  }
}
