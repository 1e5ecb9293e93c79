import { createReadStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import type { ExchangeId } from '../../compiler/stage';
import type { RunningJob } from '../../driver/runner';
import type { Task, TaskInput } from '../../engine/task';
import {
  fileFrames,
  lanesOf,
  originOf,
  parseBlock,
  writeFileRange,
  type FileHeader,
  type FileOrigin,
} from './blocks/layout';
import type { Blocks, ClusterSession } from './cluster-runner';
import { readFrames } from './frames';

type Producer = Pick<FileOrigin, 'stage' | 'exchange'>;

/** Turns the files that tasks name into the blocks and broadcasts that carry them. */
export class Routes {
  /** How many tasks each stage that has started has. */
  readonly taskCounts = new Map<number, number>();
  readonly width: number;
  readonly #job: RunningJob;
  readonly #session: ClusterSession;
  readonly #files = new Map<string, Promise<string>>();
  /** A stage's tasks share one list of paths, which is long on a large cluster. */
  readonly #producers = new WeakMap<object, Producer[]>();

  constructor(job: RunningJob, session: ClusterSession, width: number) {
    this.#job = job;
    this.#session = session;
    this.width = width;
  }

  inputsOf(input: TaskInput): Blocks[] {
    if (input.kind === 'stored') {
      return input.paths
        .map(originOf)
        .map((origin) => ({ ...this.#blocks(origin), tasks: [origin.task, origin.task + 1] }));
    }
    if (input.kind !== 'partitions') return [];
    if (!this.#producers.has(input.paths)) this.#producers.set(input.paths, producersOf(input.paths.flat()));
    return this.#producers.get(input.paths)!.map((producer) => this.#blocks(producer, input.from, input.to));
  }

  sideInputs(views: Task['views']): Promise<string[]> {
    const names = Object.values(views).flatMap((files) => files.map(({ path }) => path));
    return Promise.all(producersOf(names).map((producer) => this.#collect(producer)));
  }

  /** What a source stored in the job's folder while it was split, such as a feed. */
  driverFiles(input: TaskInput): Promise<string[]> {
    const { scratchFolder } = this.#job;
    const framed = (path: string): Promise<string> => {
      const name = nameOnWorkers(path, scratchFolder);
      return this.#once(name, (file) => writeFile(file, fileFrames(path, name, 0)));
    };
    return Promise.all(filesNamedIn(input, scratchFolder).map(framed));
  }

  /** Brings a returned collection's files to the job's folder. */
  async fetch(producer: Producer): Promise<void> {
    for await (const { payload } of readFrames(createReadStream(await this.#collect(producer)))) {
      const { header, bytes } = parseBlock(payload);
      writeFileRange(this.#job.scratchFolder, header as FileHeader, bytes);
    }
  }

  #collect(producer: Producer): Promise<string> {
    return this.#once(`${producer.stage}.${producer.exchange}`, (file) =>
      this.#session.collect(this.#blocks(producer), file),
    );
  }

  #once(name: string, write: (file: string) => Promise<void>): Promise<string> {
    const file = join(this.#job.scratchFolder, `${name}.frames`);
    if (!this.#files.has(file))
      this.#files.set(
        file,
        write(file).then(() => file),
      );
    return this.#files.get(file)!;
  }

  #blocks({ stage, exchange }: Producer, from = 0, to = 1): Blocks {
    const first = lanesOf(this.#job.compiled.stages[stage], this.width).first.get(exchange)!;
    return { stage, tasks: [0, this.taskCounts.get(stage)!], lanes: [first + from, first + Math.min(to, this.width)] };
  }
}

export function filesNamedIn(input: TaskInput, folder: string): string[] {
  const paths = new Set<string>();
  JSON.stringify(
    input.kind === 'split' ? input.restriction : input.kind === 'offset' && input.payload,
    (_, value: unknown) => {
      if (typeof value === 'string' && value.startsWith(`${folder}/`)) paths.add(value);
      return value;
    },
  );
  return [...paths];
}

/** For a file in the job's folder on the driver. Two sources may each have a copy of one input, in folders of their own. */
export function nameOnWorkers(path: string, folder: string): string {
  return relative(folder, path).replaceAll('/', '-');
}

function producersOf(names: readonly string[]): Producer[] {
  const producers = new Map<`${number} ${ExchangeId}`, Producer>();
  for (const origin of names.map(originOf)) producers.set(`${origin.stage} ${origin.exchange}`, origin);
  return [...producers.values()];
}
