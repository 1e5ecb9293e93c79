import { open } from 'node:fs/promises';
import { JobError } from '../../../base/errors';
import { MultiMap } from '../../../base/graph';
import { collectNodes } from '../../../driver/job/outputs';
import { RolledBack, withinGrace, type RunningJob, type Submission } from '../../../driver/runner';
import { redact } from '../../../plan/redact';
import { isFromDriver } from '../../cluster/capabilities';
import type { BeamEngine, Ending, SubmittedJob, Workers } from '../engine';
import { pack, STATE, unpack, type Block, type Order, type Questions, type Result } from '../parcels';
import { BeamExecutor } from './beam-executor';
import { News } from './news';
import { OrderQueue } from './order-queue';

const WAIT_MS = 5000;
const PATIENCE_MS = 30_000;
const PIECE_BYTES = 4 * 2 ** 20;

export interface SessionSetting {
  readonly job: Submission;
  readonly engine: BeamEngine;
  readonly isStream: boolean;
  readonly slots: number;
  readonly workers: Workers;
  /** The first frame for each of Millrace's workers. */
  readonly order: string;
  submit(signal: AbortSignal, stateIds: ReadonlyMap<number, string>): Promise<SubmittedJob>;
  warn(message: string): void;
}

type Answers = {
  readonly [Kind in keyof Questions]: (
    question: Questions[Kind][0],
    bytes: Buffer,
  ) => Promise<[Questions[Kind][1], Buffer?]>;
};

/** Fails a duplicate of a bundle, which an engine may still run when the job has moved on, and not the job. */
class Superseded extends Error {}

/** One job of the engine's, from the driver's side. It lasts through the runs of a stream that is rolled back. */
export class Session {
  readonly #setting: SessionSetting;
  readonly #news = new News();
  readonly #queue: OrderQueue;
  /** A bounded job's, by stage. The engine may ask for them again. */
  readonly #orders = new MultiMap<number, Order>();
  readonly #ordered = new Set<number>();
  readonly #closing = new AbortController();
  #stateIds: ReadonlyMap<number, string> = new Map();
  #executor: BeamExecutor | undefined;
  #submitted: Promise<SubmittedJob> | undefined;
  #failure: unknown;
  /** Runs from the first task until a worker joins. */
  #impatience: NodeJS.Timeout | undefined;

  constructor(setting: SessionSetting) {
    this.#setting = setting;
    this.#queue = new OrderQueue(setting.engine.rollsBack, () => {
      if (this.#executor?.needsEngine) this.#executor.job.fail(this.#rolledBack());
    });
  }

  open(job: RunningJob): BeamExecutor {
    const { engine, isStream, slots, workers } = this.#setting;
    const isDurable = job.settings.checkpointDir !== undefined;
    const persistState = async (): Promise<void> => {
      const persisting = this.#start().then((submitted) => submitted.persist!());
      await withinGrace(persisting, job.signal);
      // The engine's checkpoint may have come after a rollback.
      await this.#queue.nextPoll(job.signal);
    };
    if (this.#failure) job.fail(this.#failure);
    return (this.#executor = new BeamExecutor(job, {
      isStream,
      slots,
      sharesDisk: workers.kind === 'loopback',
      copiesState: isDurable && !engine.keepsState,
      persistState: isDurable && engine.keepsState ? persistState : undefined,
      start: () => void this.#start(),
      nameState: (ids) => void (this.#stateIds = ids),
      give: (order) => this.#give(order),
      stageDone: (stage) => this.#seal(stage),
    }));
  }

  /** Never rejects. */
  async close(ending: Ending): Promise<void> {
    this.#closing.abort();
    clearTimeout(this.#impatience);
    // A savepoint must still have the pump's timer.
    if (ending !== 'stopped' || !this.#setting.engine.keepsState) this.#queue.end();
    const job = await this.#submitted?.catch(() => undefined);
    await job?.close(ending).catch((error: Error) => this.#setting.warn(error.message));
  }

  readonly answer = async (request: Buffer): Promise<Buffer> => {
    try {
      const [{ header, bytes }] = unpack<{ kind: keyof Questions; question: never }>(request);
      const [answer, more] = await this.#answers[header.kind](header.question, bytes);
      return pack({ answer }, more);
    } catch (error) {
      if (!(error instanceof Superseded)) this.#executor?.job.fail(error);
      return pack({ error: redact((error as Error).message, this.#setting.job.compiled.plan) });
    }
  };

  readonly #answers: Answers = {
    join: async ({ run, worker }) => {
      const { order, job } = this.#setting;
      const members = this.#current(run)?.members;
      if (!members || members.isOver) return [null];
      members.join(worker);
      clearTimeout(this.#impatience);
      return [{ order, attempts: job.settings.attempts, taskTimeoutMs: job.settings.taskTimeoutMs }];
    },
    watch: async ({ run, worker, copies }) => {
      const executor = this.#current(run);
      if (!executor) return [{ isOver: true, answers: [], gone: [] }];
      return [{ ...(await executor.members.watch(worker)), gone: executor.files.goneAmong(copies) }];
    },
    tell: async ({ run, worker, events }) => {
      for (const event of events) this.#current(run)?.hear(worker, event);
      return [null];
    },
    leave: async ({ run, worker }) => {
      this.#current(run)?.members.leave(worker);
      return [null];
    },
    file: async ({ run, name, offset }) => {
      const executor = this.#current(run);
      // The worker learns that its run is over before it could use the file.
      if (!executor || executor.members.isOver) return [{ isLast: true }];
      const piece = await readPiece(executor.files.pathOf(name), offset).catch((error: Error) => {
        if (this.#setting.isStream && !executor.isRead(name))
          throw new Superseded('Another bundle has done this task.');
        throw name.startsWith(`${STATE}/`) ? this.#stateMissing() : error;
      });
      return [{ isLast: piece.length < PIECE_BYTES }, piece];
    },
    orders: async ({ stage }) => {
      const { signal } = this.#executor!.job;
      const isKnown = await this.#news.until(() => this.#ordered.has(stage), WAIT_MS);
      signal.throwIfAborted();
      return [isKnown ? this.#orders.get(stage) : null];
    },
    poll: async (question) => [await this.#queue.poll(question)],
    report: async (_, bytes) => {
      if (!this.#executor!.job.signal.aborted)
        for (const parcel of unpack<Block | Result>(bytes)) this.#executor!.take(parcel);
      return [null];
    },
  };

  #current(run: string): BeamExecutor | undefined {
    return this.#executor?.id === run ? this.#executor : undefined;
  }

  #give(order: Order): void {
    void this.#start();
    this.#impatience ??= setTimeout(() => this.#setting.warn(this.#noWorkers()), PATIENCE_MS).unref();
    if (this.#setting.isStream) return this.#queue.add(order);
    const { stage } = order.task;
    if (this.#ordered.has(stage)) throw new Error('A cluster needs all tasks of a stage in one turn.');
    if (this.#orders.get(stage).length === 0) setImmediate(() => this.#seal(stage));
    this.#orders.add(stage, order);
  }

  #seal(stage: number): void {
    this.#ordered.add(stage);
    this.#news.announce();
  }

  /** Only once there is work, so that a job with a missing input never reaches the engine. */
  #start(): Promise<SubmittedJob> {
    if (this.#submitted) return this.#submitted;
    const { submit, engine, isStream } = this.#setting;
    this.#submitted = submit(this.#closing.signal, this.#stateIds);
    const fail = (error: unknown): void => {
      if (this.#executor!.needsEngine) this.#executor!.job.fail((this.#failure = error));
    };
    const endedEarly = (): void => {
      const isEarly =
        isStream || this.#executor!.hasTasks || this.#ordered.size < this.#setting.job.compiled.stages.length;
      if (isEarly) fail(new JobError(`The job has ended on ${engine.name} before its work was done.`));
    };
    this.#submitted.then(({ ended }) => ended).then(endedEarly, fail);
    return this.#submitted;
  }

  #rolledBack(): JobError {
    const { job, engine, warn } = this.#setting;
    const { plan } = job.compiled;
    const cause = `The job was restarted on ${engine.name}, as it is when a machine is lost`;
    const readsHost = plan.nodes.some((node) => node.kind === 'read' && isFromDriver(node.source.get().address));
    if (job.settings.checkpointDir === undefined)
      return new JobError(`${cause}.\nWith --checkpoint-dir, a stream survives that.`);
    if (readsHost || collectNodes(plan).length > 0) {
      return new JobError(
        `${cause}. Feeds and returned outputs cannot go back.\nRun it again to resume from its checkpoint.`,
      );
    }
    warn(`${cause}. It goes on from its last checkpoint.`);
    return new RolledBack(`${cause}.`);
  }

  #noWorkers(): string {
    const { engine, isStream, workers } = this.#setting;
    return [
      `No task has started yet on ${engine.name}. It may be starting machines, or waiting for free ones.`,
      workers.kind === 'process' && `If it cannot run ${workers.command} (--worker-command), its own log says so.`,
      isStream && engine.doubtAboutStreams,
    ]
      .filter(Boolean)
      .join(' ');
  }

  #stateMissing(): JobError {
    return new JobError(
      `The checkpoint names state that ${this.#setting.engine.name} does not have.\nResume from the last savepoint ` +
        'or checkpoint of the job that used this checkpoint folder, or name another folder to start over.',
    );
  }
}

async function readPiece(path: string | undefined, position: number): Promise<Buffer> {
  if (path === undefined) throw new Error('A worker asked for a file that no task names.');
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read({ buffer: Buffer.allocUnsafe(PIECE_BYTES), position });
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}
