// The program that a worker on a cluster runs: node FOLDER/worker.cjs SCRATCH_FOLDER
import { writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { fromInfiniteJson, toInfiniteJson } from '../../../base/infinite-json';
import type { CompiledPlan } from '../../../compiler/stage';
import { blame, describeError, reportFailure, type FailureReport } from '../../../engine/failure';
import type { Task } from '../../../engine/task';
import { installHost } from '../../../plan/definition';
import type { Plan } from '../../../plan/nodes';
import { Opaque } from '../../../plan/opaque';
import { DriverLink, reportUncaught } from '../../worker/driver-link';
import { Finder, rebuild } from '../../worker/rebuild';
import { frameOf, Kind, readFrames } from '../frames';
import { decodeOrder, type ClusterOrder, type Report, type StageOrder } from '../orders';
import { withHint } from './hints';
import { asOnDriver, loadShipped, moveIn, shippedPath } from './shipped';
import { TaskHost } from './task-host';

const [INPUT, OUTPUT] = [3, 4];

const link = new DriverLink<Report>((message) => sendText(Kind.Message, asOnDriver(JSON.stringify(message))));
const host = new TaskHost(process.argv[2], link, sendFrame);
const finder = new Finder(loadShipped);
let order: ClusterOrder;
let opening: Promise<unknown>;
let compiled: CompiledPlan | undefined;
let running: Promise<void> | undefined;
let isEnding = false;
let hasFailed = false;

/** It blocks while the runner is behind. If the runner has gone, so has the input, which ends this process. */
function sendFrame(frame: Buffer): void {
  try {
    for (let at = 0; at < frame.length;) at += writeSync(OUTPUT, frame, at);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPIPE') throw error;
  }
}

function sendText(kind: Kind, text: string): void {
  sendFrame(frameOf(kind, Buffer.from(text)));
}

async function open(): Promise<void> {
  moveIn(order);
  const built = await rebuild({ ...order.pipeline, module: shippedPath(order.pipeline.module) }, finder, asOnDriver);
  if (!('reason' in built)) return void (compiled = built);
  const refusal = 'error' in built ? { ...built, error: withHint(built.error, undefined, order.platform) } : built;
  link.tell({ type: 'refusal', refusal });
}

/** A task that fails has no result. The driver hears why, and ends the job, so no other attempt is made. */
async function run(text: string): Promise<void> {
  await opening;
  if (!compiled || isEnding) return;
  const [attempt, stage, task] = text.split('\n');
  try {
    const outcome = await host.run(compiled, attempt, JSON.parse(stage) as StageOrder, fromInfiniteJson<Task>(task));
    if (!hasFailed) sendText(Kind.Done, toInfiniteJson(outcome));
  } catch (error) {
    if (!isEnding) fail(await reportFailure(blame(undefined, error), compiled.plan));
  }
}

function fail(failure: FailureReport): void {
  hasFailed = true;
  const error = host.task ? withHint(failure.error, host.task, order.platform) : failure.error;
  link.tell({ type: 'failure', failure: { ...failure, error } });
}

function crash(thrown: unknown): void {
  // An attempt that is being cancelled may leave rejections behind.
  if (isEnding && host.task) return;
  if (compiled) fail(reportUncaught(thrown, compiled.plan));
  else link.tell({ type: 'refusal', refusal: { reason: 'load', error: describeError(thrown, hiding()) } });
}

/** Before a plan has been built, the order knows the secrets. */
function hiding(): Pick<Plan, 'secrets'> {
  return { secrets: new Opaque(order?.pipeline.secrets ?? []) };
}

async function serve(): Promise<void> {
  for await (const { kind, payload } of readFrames(new Socket({ fd: INPUT, readable: true, writable: false }))) {
    if (kind === Kind.Block) host.receive(payload);
    else if (kind === Kind.Answer) link.answered(Number(payload.toString()));
    else if (kind === Kind.Run) running = run(payload.toString());
    else [order, opening] = [decodeOrder(payload.toString()), Promise.resolve().then(open)];
  }
  isEnding = true;
  host.cancel();
  if (compiled) await running;
  const failure = await host.close();
  if (failure) fail(await reportFailure(failure, compiled!.plan));
}

installHost(finder);
link.captureConsole(() => compiled);
process.on('uncaughtException', crash).on('unhandledRejection', crash);
// Its runner decides when a worker ends.
process.on('SIGINT', () => {}).on('SIGTERM', () => {});
serve().then(
  () => process.exit(0),
  // Damaged input or a full disk, which another machine may not have.
  (error: Error) => process.stderr.write(`${error.message}\n`, () => process.exit(1)),
);
