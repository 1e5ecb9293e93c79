// A second cluster runner, written from docs/runners.md and the public types alone. Its "shuffle" is a list in memory.
import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import type {
  ClusterBlocks,
  ClusterCapability,
  ClusterJob,
  ClusterRunner,
  ClusterSession,
  ClusterStage,
  ClusterTask,
} from 'millrace';

const [OPEN, BLOCK, RUN, ANSWER, MESSAGE] = [1, 2, 3, 4, 5];
const unpacked = new Map<string, string>();
const root = mkdtempSync(join(tmpdir(), 'millrace-toy-'));
afterAll(() => rmSync(root, { recursive: true, force: true }));

function frame(kind: number, text: string): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(5, kind), Buffer.from(text)]);
  bytes.writeUInt32BE(bytes.length - 5, 1);
  return bytes;
}

class Worker {
  readonly sent = new Set<string>();
  readonly child: ChildProcess;
  readonly input: Writable;
  readonly ended: Promise<unknown>;
  #task: { blocks: Buffer[]; resolve(result: string): void } | undefined;

  constructor(job: ClusterJob, folder: string) {
    const args = [join(folder, 'worker.cjs'), mkdtempSync(join(root, 'scratch-'))];
    this.child = spawn(process.execPath, args, { env: {}, stdio: ['ignore', 'ignore', 'inherit', 'pipe', 'pipe'] });
    this.input = (this.child.stdio[3] as Writable).on('error', () => {});
    this.ended = once(this.child, 'close');
    this.input.write(frame(OPEN, job.order));
    let held = Buffer.alloc(0);
    (this.child.stdio[4] as Readable).on('data', (chunk) => {
      for (held = Buffer.concat([held, chunk]); held.length >= 5 && held.length >= 5 + held.readUInt32BE(1);) {
        const whole = held.subarray(0, 5 + held.readUInt32BE(1));
        held = held.subarray(whole.length);
        if (whole[0] === BLOCK) this.#task!.blocks.push(whole);
        else if (whole[0] !== MESSAGE) this.#task!.resolve(whole.toString('utf8', 5));
        else void job.hear(whole.toString('utf8', 5)).then((answer) => this.input.write(frame(ANSWER, answer)));
      }
    });
  }

  /** Gives nothing if the worker ends first. */
  run(order: string, blocks: Buffer[]): Promise<string | undefined> {
    this.input.write(frame(RUN, order));
    return Promise.race([
      new Promise<string>((resolve) => (this.#task = { blocks, resolve })),
      this.ended.then(() => undefined),
    ]);
  }
}

class Session implements ClusterSession {
  readonly slots = 1;
  readonly #outputs: Buffer[][][] = [];
  #worker: Worker | undefined;
  #queue: Promise<unknown> = Promise.resolve();
  #attempts = 0;

  constructor(
    readonly job: ClusterJob,
    readonly folder: string,
  ) {}

  async run(stage: ClusterStage): Promise<void> {
    this.#outputs[stage.id] = [];
    for (const [index, task] of stage.tasks.entries())
      this.#queue = this.#queue.then(() => this.#runTask(stage, task, index));
    await this.#queue;
  }

  async collect(blocks: ClusterBlocks, file: string): Promise<void> {
    writeFileSync(file, Buffer.concat(this.#read(blocks)));
  }

  async close(): Promise<void> {
    this.#worker?.input.end();
    await this.#worker?.ended;
  }

  async #runTask(stage: ClusterStage, task: ClusterTask, index: number): Promise<void> {
    for (let tries = 0; tries < this.job.attempts && !this.job.signal.aborted; tries++) {
      const worker = (this.#worker ??= new Worker(this.job, this.folder));
      for (const file of task.broadcasts)
        if (!worker.sent.has(file) && worker.sent.add(file)) worker.input.write(readFileSync(file));
      for (const block of task.inputs.flatMap((blocks) => this.#read(blocks))) worker.input.write(block);
      const attempt = String(this.#attempts++);
      const result = await worker.run(
        `${attempt}\n${stage.order}\n${task.order}`,
        (this.#outputs[stage.id][index] = []),
      );
      if (result !== undefined) return stage.done(index, result);
      this.#worker = undefined;
      this.job.lost(attempt, true);
    }
    throw new Error('its worker died too often.');
  }

  /** Backwards, since no order is promised. */
  #read({ stage, tasks, lanes: [from, to] }: ClusterBlocks): Buffer[] {
    const isWanted = (block: Buffer) => block.readUInt32BE(5) >= from && block.readUInt32BE(5) < to;
    return this.#outputs[stage]
      .slice(...tasks)
      .flat()
      .filter(isWanted)
      .reverse();
  }
}

export function toyRunner(capabilities: ClusterCapability[] = ['broadcast']): ClusterRunner & { lastProgram?: string } {
  return {
    name: 'toy',
    capabilities,
    async start(job) {
      const name = job.archive.split('/').at(-1)!;
      if (!unpacked.has(name)) {
        unpacked.set(name, mkdtempSync(join(root, 'program-')));
        execFileSync(process.execPath, [job.launcher, job.archive, unpacked.get(name)!]);
      }
      return new Session(job, (this.lastProgram = unpacked.get(name)!));
    },
  };
}
