// The program that a worker process runs.
import { setFlagsFromString } from 'node:v8';
import type { CompiledPlan } from '../../../compiler/stage';
import { reportFailure, type StepFailure } from '../../../engine/failure';
import { JobEngine } from '../../../engine/job-engine';
import type { Task } from '../../../engine/task';
import { prepareToLoad } from '../../../loading/load-module';
import { installHost } from '../../../plan/definition';
import type { Plan } from '../../../plan/nodes';
import { DriverLink, reportUncaught } from '../../worker/driver-link';
import { Finder, rebuild } from '../../worker/rebuild';
import type { Envelope, LocalOrder, Reply, Request, ToDriver, ToWorker } from '../envelope';

const LAST_TEARDOWN_MS = 2000;
/** Three times V8's own. With every core at work, optimising code that runs once for each chunk costs more than it gains. */
const BYTECODE_BEFORE_OPTIMIZING = 400_000;

const sendToParent = process.send!.bind(process);
const link = new DriverLink(send);
const finder = new Finder();
const openings = new Map<number, Promise<unknown>>();
const jobs = new Map<number, HostedJob>();
/** The job whose code ran last. */
let current: HostedJob | undefined;

/** One job inside this worker. */
class HostedJob {
  readonly id: number;
  readonly plan: Plan;
  /** Set while a task runs. */
  task: Promise<unknown> | undefined;
  readonly #engine: JobEngine;

  constructor(id: number, compiled: CompiledPlan, { scratchFolder, budgetBytes }: LocalOrder) {
    this.id = id;
    this.plan = compiled.plan;
    this.#engine = new JobEngine(compiled, { scratchFolder, budgetBytes, ...link.services(() => id) });
  }

  run(task: Task, stagesDone: readonly number[]): Promise<Reply> {
    this.#engine.release(stagesDone);
    const reply = this.#engine.run(task).then(
      (result) => ({ result }),
      (failure: StepFailure) => this.#report(failure),
    );
    this.task = reply.finally(() => (this.task = undefined));
    return reply;
  }

  async close(): Promise<Reply> {
    this.#engine.cancel();
    await this.task;
    const failure = await this.#engine.close();
    return failure ? this.#report(failure) : {};
  }

  async #report(failure: StepFailure): Promise<Reply> {
    return { failure: await reportFailure(failure, this.plan) };
  }
}

function send(message: ToDriver): void {
  const envelope: Envelope<ToDriver> = { millrace: message };
  if (process.connected) sendToParent(envelope, undefined, undefined, () => {});
}

async function serve(request: Request): Promise<Reply> {
  const { job: id } = request;
  if (request.type === 'open') {
    finder.holdServers(request.order.module);
    const opening = rebuild(request.order, finder).then((built): Reply => {
      if ('reason' in built) return { refusal: built };
      jobs.set(id, new HostedJob(id, built, request.order));
      return {};
    });
    openings.set(id, opening);
    current = undefined;
    return opening.finally(() => openings.delete(id));
  }
  if (request.type === 'task') {
    tuneOptimizer();
    finder.releaseServers();
    current = jobs.get(id)!;
    return current.run(request.task, request.stagesDone);
  }
  // A job that is still opening has set nothing up, and its module may take long to load.
  if (openings.has(id)) void openings.get(id)!.then(() => jobs.delete(id));
  const job = jobs.get(id);
  if (!job) return {};
  if (!current?.task) current = job;
  const reply = await job.close();
  jobs.delete(id);
  if (current === job) current = undefined;
  return reply;
}

let isTuned = parseInt(process.versions.v8, 10) >= 12;

/** Not sooner, since Node's own modules load from a cache that a changed flag voids. Later V8s need no tuning. */
function tuneOptimizer(): void {
  if (!isTuned) setFlagsFromString(`--interrupt-budget=${BYTECODE_BEFORE_OPTIMIZING}`);
  isTuned = true;
}

function crash(error: unknown): void {
  const failure = reportUncaught(error, current?.plan);
  send({ type: 'crash', loading: current === undefined || failure.error.properties.syscall === 'listen', failure });
}

function exit(): void {
  const teardowns = Promise.allSettled([...jobs.values()].map((job) => job.close()));
  void teardowns.then(() => process.exit(0));
  setTimeout(() => process.exit(0), LAST_TEARDOWN_MS);
}

installHost(finder);
link.captureConsole(() => current);
process.on('uncaughtException', crash).on('unhandledRejection', crash).on('disconnect', exit);
// A terminal or a service manager signals the whole group. The driver decides what becomes of the job.
process
  .on('SIGINT', () => {})
  .on('SIGTERM', () => {})
  .on('SIGUSR2', () => {});
process.on('message', (envelope: Envelope<ToWorker> | null) => {
  const message = envelope?.millrace;
  if (message?.type === 'warm') prepareToLoad(message.file);
  else if (message?.type === 'answer') link.answered(message.id);
  else if (message) void serve(message).then((reply) => send({ type: 'reply', id: message.id, reply }));
});
