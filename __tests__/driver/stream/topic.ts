import { setTimeout as sleep } from 'node:timers/promises';
import {
  defineSink,
  defineUnboundedSource,
  type JobResult,
  type Progress,
  type RunSettings,
  type Source,
} from 'millrace';

/** A source in this process, for the direct runner. Its records are their own timestamps. */
export class Topic {
  readonly partitions = new Map<string, number[]>();
  readonly acknowledged = new Map<string, number>();
  readonly #name: string;
  #ended = false;
  reads = 0;
  /** Where the last read started. */
  readFrom = 0;
  checkpoints = 0;

  constructor(name = 'topic') {
    this.#name = name;
  }

  send(partition: string, ...records: number[]): this {
    this.partitions.set(partition, [...(this.partitions.get(partition) ?? []), ...records]);
    return this;
  }

  end(): this {
    this.#ended = true;
    return this;
  }

  source(
    options: {
      idleAfter?: number;
      maxDelay?: number;
      fixedSplits?: boolean;
      timestamp?: (record: number) => number;
    } = {},
  ): Source<number> {
    return defineUnboundedSource<number, string, number>({
      name: this.#name,
      pollEvery: 10,
      ...options,
      split: () =>
        [...this.partitions].map(([id, { length }]) => ({
          id,
          restriction: id,
          offset: 0,
          latest: this.#ended ? undefined : length,
        })),
      read: async (id, offset, { emit, limit }) => {
        const records = this.partitions.get(id)!.slice(offset, offset + limit.records);
        this.reads++;
        this.readFrom = offset;
        for (const record of records) await emit(record);
        return { offset: offset + records.length, ended: this.#ended && records.length === 0 };
      },
      acknowledge: (id, offset) => {
        this.checkpoints++;
        this.acknowledged.set(id, offset);
      },
    });
  }
}

/** A sink in this process that commits each checkpoint once. */
export class Table<Row = unknown> {
  readonly rows: Row[] = [];
  readonly commits: number[] = [];
  beforeCommit: () => unknown = () => {};
  beforePrepare: () => unknown = () => {};

  sink(name = 'table') {
    return defineSink<Row, null, Row[] | null>({
      name,
      beginStream: () => ({
        ticket: null,
        prepare: () => this.beforePrepare(),
        commit: async (parts, checkpoint) => {
          await this.beforeCommit();
          if (this.commits.includes(checkpoint)) return;
          this.commits.push(checkpoint);
          this.rows.push(...parts.flatMap((part) => part!));
        },
      }),
      open: () => {
        const rows: Row[] = [];
        return { write: (row) => void rows.push(row), finish: () => (rows.length > 0 ? rows : null) };
      },
    });
  }
}

const started: Running[] = [];
// A test that fails leaves its job running.
afterEach(() => Promise.allSettled(started.splice(0).map((running) => running.stop())));

/** A job that runs in the background. */
export class Running {
  readonly result: Promise<JobResult<unknown>>;
  progress: Progress['stream'];
  readonly #stop = new AbortController();
  readonly #drain = new AbortController();
  #over = false;

  constructor(
    job: { run(options: never, settings: RunSettings): Promise<JobResult<unknown>> },
    settings: RunSettings = {},
    options = {},
  ) {
    this.result = job.run(options as never, {
      runner: 'direct',
      checkpointEvery: 5,
      stop: this.#stop.signal,
      drain: this.#drain.signal,
      onProgress: ({ stream }) => (this.progress = stream),
      ...settings,
    });
    started.push(this);
    this.result.catch(() => {}).then(() => (this.#over = true));
  }

  async until(holds: () => unknown): Promise<this> {
    while (!holds()) {
      if (this.#over) throw new Error(`The job ended first: ${JSON.stringify(await this.result)}`);
      await sleep(5);
    }
    return this;
  }

  /** Each report follows a round. */
  async reports(count: number): Promise<void> {
    for (let left = count; left > 0; left--) {
      const { progress } = this;
      await this.until(() => this.progress !== progress);
    }
  }

  hasRead(records: number): Promise<this> {
    return this.until(() => this.progress?.recordsRead === records);
  }

  stop(): Promise<JobResult<unknown>> {
    this.#stop.abort();
    return this.result;
  }

  drain(): Promise<JobResult<unknown>> {
    this.#drain.abort();
    return this.result;
  }
}

export const range = (length: number, from = 0): number[] => Array.from({ length }, (_, n) => from + n);
