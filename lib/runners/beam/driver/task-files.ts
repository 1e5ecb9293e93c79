import { existsSync } from 'node:fs';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { UsageError } from '../../../base/errors';
import { stageReading, type Stage } from '../../../compiler/stage';
import type { RunningJob } from '../../../driver/runner';
import { withFiles, type Task, type TaskResult } from '../../../engine/task';
import { isStandardOutput } from '../../../fs/destination';
import type { NodeId } from '../../../plan/nodes';
import { isUnbounded } from '../../../plan/timing';
import {
  lanesOf,
  originOf,
  parseBlock,
  shuffleWidth,
  writeFileRange,
  type FileHeader,
} from '../../cluster/blocks/layout';
import { HEADER_BYTES } from '../../cluster/frames';
import { partPrefixOf } from '../../cluster/orders';
import { filesNamedIn, nameOnWorkers } from '../../cluster/routes';
import { filledViews, stageOrder } from '../../cluster/stage-run';
import { STATE, tagOf, type Order, type Result, type Route } from '../parcels';

export interface FileSetting {
  readonly run: string;
  readonly slots: number;
  readonly isStream: boolean;
  readonly sharesDisk: boolean;
  /** The engine cannot keep state for a later run, so the checkpoint folder does. */
  readonly copiesState: boolean;
}

/** Where the blocks of a file that a stream's task has left can be found. */
interface Sent {
  readonly tag: string;
  readonly blocksFor: (lane: number | undefined) => number;
}

/** Translates between the files that the driver's tasks name, and the blocks and state that stand for them in the engine. */
export class TaskFiles {
  readonly #job: RunningJob;
  readonly #setting: FileSetting;
  /** The driver's files that workers may ask for, by name: inputs, and this round's state. */
  readonly #offered = new Map<string, string>();
  readonly #offeredInRound = new Map<string, string>();
  readonly #sent = new Map<string, Sent>();
  /** By attempt, the ranges of files that have come. */
  readonly #received = new Map<string, Set<string>>();
  /** By stage and key, the paths of the files of state that it has. */
  readonly #state = new Map<string, Set<string>>();

  constructor(job: RunningJob, setting: FileSetting) {
    this.#job = job;
    this.#setting = setting;
  }

  pathOf(name: string): string | undefined {
    return this.#offeredInRound.get(name) ?? this.#offered.get(name);
  }

  /** Of the inputs that a worker has copied, those that their source has since removed. */
  goneAmong(names: readonly string[]): string[] {
    for (const name of names) if (!existsSync(this.#offered.get(name) ?? '')) this.#offered.delete(name);
    return names.filter((name) => !this.#offered.has(name));
  }

  orderFor(task: Task, stagesDone: readonly number[]): Order {
    const { run, slots, isStream, copiesState } = this.#setting;
    const stage = this.#job.compiled.stages[task.stage];
    const width = this.#width(task);
    const views = Object.entries(filledViews(task)).map(([view, files]) => {
      return [view, files.map((file) => ({ ...file, path: this.#offer(file.path) }))] as const;
    });
    const inputs = filesNamedIn(task.input, this.#job.scratchFolder).map((path) => this.#offer(path));
    const { input, round } = task;
    const state = withFiles(round?.state, (path) => {
      this.#stateOf(task).add(path);
      this.#offeredInRound.set(`${STATE}/${basename(path)}`, path);
      return basename(path);
    });
    return {
      kind: 'order',
      run,
      key: keyOf(task),
      task: {
        ...task,
        input: input.kind === 'partitions' ? { ...input, paths: [] } : input,
        views: Object.fromEntries(views),
        finishedKeys: {},
        round: round && { ...round, state },
      },
      stage: { ...stageOrder(this.#job, slots, width, stagesDone), outboxes: this.#outboxes(stage, task) },
      routes: this.#routes(stage, width),
      files: [...views.flatMap(([, files]) => files.map(({ path }) => path)), ...inputs],
      awaits: isStream ? this.#awaited(task) : {},
      state: state && { keeps: [...this.#stateOf(task)].map((path) => basename(path)), isCopied: copiesState },
    };
  }

  /** Writes a block where it belongs. Returns how many different ones the attempt has sent. */
  store(task: Task, attempt: string, frame: Buffer): number {
    const { header, bytes } = parseBlock(frame.subarray(HEADER_BYTES)) as { header: FileHeader; bytes: Buffer };
    const [kind, name] = [dirname(header.file), basename(header.file)];
    if (kind === '.') writeFileRange(task.folder, { ...header, file: `${attempt}.${name}` }, bytes);
    else
      writeFileRange(
        kind === STATE ? task.folder : dirname(partPrefixOf(task.tickets[Number(kind)])!),
        { ...header, file: name },
        bytes,
      );
    const received = this.#received.get(attempt) ?? new Set();
    this.#received.set(attempt, received.add(`${header.offset} ${header.file}`));
    return received.size;
  }

  resultOf(task: Task, { attempt, outcome: { result }, blocks }: Result): TaskResult {
    const { compiled } = this.#job;
    this.#received.delete(attempt);
    const stored = { ...result.stored };
    for (const [exchange, first] of lanesOf(compiled.stages[task.stage], this.#width(task)).first) {
      const file = result.shuffled[exchange] ?? stored[exchange];
      if (!file) continue;
      if (!stageReading(compiled, exchange))
        stored[exchange] = { ...stored[exchange], path: join(task.folder, `${attempt}.${file.path}`) };
      else if (this.#setting.isStream) {
        this.#sent.set(file.path, {
          tag: tagOf({ attempt, first }),
          blocksFor: (lane = 0) => blocks[first + lane] ?? 0,
        });
      }
    }
    const state = withFiles(result.state, (name) => {
      this.#stateOf(task).add(join(task.folder, name));
      return join(task.folder, name);
    });
    return { ...result, stored, state };
  }

  roundDone(inUse: ReadonlySet<string>): void {
    this.#sent.clear();
    this.#offeredInRound.clear();
    for (const paths of this.#state.values()) for (const path of paths) if (!inUse.has(path)) paths.delete(path);
  }

  /** In a stream a lane is a partition, so that a key's state stays under one key of the engine's. */
  #width({ partitions }: Task): number {
    return this.#setting.isStream ? partitions : shuffleWidth(partitions, this.#setting.slots);
  }

  #offer(path: string): string {
    const name = nameOnWorkers(path, this.#job.scratchFolder);
    this.#offered.set(name, path);
    return name;
  }

  #stateOf(task: Task): Set<string> {
    const key = `${task.stage} ${keyOf(task)}`;
    if (!this.#state.has(key)) this.#state.set(key, new Set());
    return this.#state.get(key)!;
  }

  #routes(stage: Stage, width: number): Route[] {
    const { first, count } = lanesOf(stage, width);
    const routes = [...first].map(([exchange, first]): Route => {
      const reader = stageReading(this.#job.compiled, exchange);
      return { first, stage: reader?.id, isWhole: reader?.root.kind === 'stored' };
    });
    return [...routes, { first: count, isWhole: true }];
  }

  #outboxes({ members }: Stage, { tickets }: Task): NodeId[] {
    return members.flatMap((member) => {
      if (member.kind !== 'write' || this.#setting.sharesDisk) return [];
      const { node } = member;
      const { usesDriverDisk, address } = node.sink.get();
      const isWithDriver = usesDriverDisk || isStandardOutput(address) || isUnbounded(this.#job.compiled.plan, node);
      const prefix = String(partPrefixOf(tickets[node.id]));
      return isWithDriver && isAbsolute(prefix) && basename(prefix) === 'part-' ? node.id : [];
    });
  }

  #awaited({ input }: Task): Order['awaits'] {
    if (input.kind !== 'partitions' && input.kind !== 'stored') return {};
    const counts = input.paths.flat().map((path) => {
      const sent = this.#sent.get(path);
      if (sent) return [sent.tag, sent.blocksFor(input.kind === 'partitions' ? input.from : undefined)] as const;
      throw new UsageError(
        'The checkpoint holds input that only the local runner can take in.\nResume the job there, and stop it once.',
      );
    });
    return Object.fromEntries(counts.filter(([, count]) => count > 0));
  }
}

function keyOf({ input, index }: Task): string {
  if (input.kind === 'split') return String(index);
  if (input.kind === 'offset') return input.id;
  if (input.kind === 'partitions') return String(input.from);
  const { stage, task } = originOf(input.paths[0]);
  return `${stage}.${task}`;
}
