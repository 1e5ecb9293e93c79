// The program that a worker process runs.
import { setFlagsFromString } from 'node:v8';
import { installHost } from '../../../plan/host';
import { prepareToLoad } from '../../../loading/load-module';
import type { Reply, Request } from '../protocol';
import { listen, send } from './channel';
import { captureConsole } from './console';
import { Finder } from './finder';
import { HostedJob } from './hosted-job';
import { rebuild } from './rebuild';
import { reportUncaught } from './uncaught';

const LAST_TEARDOWN_MS = 2000;
/** Three times V8's own. With every core at work, optimising code that runs once for each chunk costs more than it gains. */
const BYTECODE_BEFORE_OPTIMIZING = 400_000;

const finder = new Finder();
const openings = new Map<number, Promise<unknown>>();
const jobs = new Map<number, HostedJob>();
/** The job whose code ran last. */
let current: HostedJob | undefined;

async function serve(request: Request): Promise<Reply> {
  const { job: id } = request;
  if (request.type === 'open') {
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
    current = jobs.get(id)!;
    return current.run(request.task, request.stagesDone);
  }
  // A job that is still opening has set nothing up, and its module may take long to load.
  if (openings.has(id)) void openings.get(id)!.then(() => jobs.delete(id));
  const job = jobs.get(id);
  if (!job) return {};
  if (!current?.isRunning) current = job;
  const reply = await job.close();
  jobs.delete(id);
  if (current === job) current = undefined;
  return reply;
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
captureConsole(
  () => current?.plan,
  (entry) => send({ type: 'notice', job: current?.id, notice: { type: 'log', entry } }),
);
process.on('uncaughtException', crash).on('unhandledRejection', crash).on('disconnect', exit);
// A terminal or a service manager signals the whole group. The driver decides what becomes of the job.
process
  .on('SIGINT', () => {})
  .on('SIGTERM', () => {})
  .on('SIGUSR2', () => {});
// Only now, since Node's own modules load from a cache that a changed flag voids. Later V8s have a cheaper middle tier.
if (parseInt(process.versions.v8, 10) < 12) setFlagsFromString(`--interrupt-budget=${BYTECODE_BEFORE_OPTIMIZING}`);
listen((message) => {
  if (message.type === 'warm') prepareToLoad(message.file);
  else if (message.type === 'permit') jobs.forEach((job) => job.grant(message.permit));
  else void serve(message).then((reply) => send({ type: 'reply', id: message.id, reply }));
});
