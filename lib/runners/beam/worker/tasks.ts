import { hostname } from 'node:os';
import { join } from 'node:path';
import { fromInfiniteJson, toInfiniteJson } from '../../../base/infinite-json';
import { GRACE_MS } from '../../../driver/runner';
import type { PartitionState } from '../../../engine/task';
import { fileFrames } from '../../cluster/blocks/layout';
import { frameOf, HEADER_BYTES, Kind } from '../../cluster/frames';
import type { Outcome } from '../../cluster/orders';
import { pack, STATE, type Block, type Order, type Result } from '../parcels';
import { Membership, type TaskSetting } from './membership';
import { Shelves } from './shelves';
import { Slots } from './slots';
import type { Bags } from './state-channel';
import type { StepContext } from './step';
import { ProcessLost } from './task-process';

export interface TaskCall {
  readonly order: Order;
  /** As frames. */
  readonly blocks: readonly Buffer[];
  readonly emit: StepContext['emit'];
  /** In a stream. */
  readonly bags?: Bags;
  /** Called when it has got a core. */
  started?(): void;
}

/** Runs the orders that reach one harness, as many at a time as it has slots. */
export class Tasks {
  readonly #setting: TaskSetting;
  readonly #runs = new Map<string, Promise<Membership | undefined>>();
  readonly #slots: Slots;
  #joins = 0;
  #attempts = 0;

  constructor(setting: TaskSetting) {
    this.#setting = setting;
    this.#slots = new Slots(setting.slots);
  }

  async run(call: TaskCall): Promise<void> {
    const run = await this.#join(call.order.run);
    try {
      if (run?.failure) throw run.failure;
      if (run && !run.isOver) await this.#run(run, call);
    } catch (error) {
      // The engine must go on with a stream whose run has been rolled back.
      if (!run!.isOver || run!.failure) throw run!.failure ?? error;
    } finally {
      await run?.told;
    }
  }

  async stop(): Promise<void> {
    const reason = new Error(`The worker on ${hostname()} was stopped.`);
    await Promise.allSettled([...this.#runs.values()].map(async (run) => (await run)?.quit(reason)));
  }

  #join(run: string): Promise<Membership | undefined> {
    if (!this.#runs.has(run)) {
      // Some engines try a bundle again on the same harness, for ever. It then joins anew, under another name, so that
      // no late message of its earlier part is taken for one of this.
      const setting = { ...this.#setting, name: `${this.#setting.name}_${this.#joins++}` };
      const forget = (): void => void this.#runs.delete(run);
      const joining = setting.driver
        .ask('join', { run, worker: setting.name })
        .then((terms) => (terms ? new Membership(setting, run, terms, forget) : undefined));
      this.#runs.set(run, joining);
      joining.catch(forget);
    }
    return this.#runs.get(run)!;
  }

  async #run(run: Membership, call: TaskCall): Promise<void> {
    const { order, emit, bags } = call;
    const shelves = order.state && (await Shelves.open(bags!, run.stateFolder(order)));
    const before = filesOf(order.task.round?.state);
    await Promise.all(before.map((name) => shelves!.fetch(name, (path) => run.download(`${STATE}/${name}`, path))));
    const affinity = order.task.slot === undefined ? undefined : { stage: order.task.stage, key: order.key };
    const output = await this.#slots.hold(affinity, (slot) => this.#attemptAll(run, call, slot));
    const after = filesOf(output.outcome!.result.state);
    await shelves?.update(after, order.state!.keeps);
    for (const name of order.state?.isCopied ? after.filter((each) => !before.includes(each)) : []) {
      for (const frame of fileFrames(
        join(run.stateFolder(order), name),
        `${STATE}/${name}`,
        order.routes.at(-1)!.first,
      ))
        await output.send(frame);
    }
    // A step's last lines come before its result.
    await run.told;
    if (run.failure) throw run.failure;
    await emit('report', order.key, pack(output.result));
  }

  async #attemptAll(run: Membership, call: TaskCall, slot: number): Promise<Output> {
    call.started?.();
    for (let losses = 1; ; losses++) {
      const output = new Output(call, `${run.name}-${this.#attempts++}`);
      try {
        return await this.#attempt(run, call, slot, output);
      } catch (error) {
        // Blocks that have gone out cannot be taken back, except by the engine.
        if (!(error instanceof ProcessLost) || run.isOver || run.failure || output.hasSent) throw error;
        if (losses < run.terms.attempts) run.tell({ lost: output.attempt });
        else {
          run.tell({ gaveUp: call.order.task.attemptId, how: `on ${hostname()} ${error.message}` });
          throw (run.failure = new Error(`A task's worker ${error.message}`));
        }
      }
    }
  }

  async #attempt(run: Membership, { order, blocks }: TaskCall, slot: number, output: Output): Promise<Output> {
    const { stage, files } = order;
    const task = order.state ? { ...order.task, folder: run.stateFolder(order) } : order.task;
    const copies = await Promise.all(files.map((name) => run.copyOf(name)));
    if (run.failure || run.isOver) throw run.failure ?? new Error('The run is over.');
    const process = run.take(slot);
    const { taskTimeoutMs } = run.terms;
    const timer =
      taskTimeoutMs &&
      setTimeout(() => process.kill(`was killed after the task had taken ${taskTimeoutMs} ms.`), taskTimeoutMs);
    const text = [output.attempt, JSON.stringify(stage), toInfiniteJson(task)].join('\n');
    try {
      files.forEach((name, at) => process.show(name, copies[at]));
      for await (const { kind, payload } of process.run(blocks, text)) {
        clearTimeout(timer);
        if (kind === Kind.Block) await output.send(frameOf(kind, payload));
        else output.outcome = fromInfiniteJson<Outcome>(payload.toString());
      }
    } catch (error) {
      void process.stop(GRACE_MS);
      throw error;
    } finally {
      clearTimeout(timer);
    }
    run.giveBack(process);
    return output;
  }
}

/** Sends each of an attempt's blocks its way, and counts them. */
class Output {
  readonly attempt: string;
  outcome: Outcome | undefined;
  hasSent = false;
  readonly #call: TaskCall;
  readonly #blocks: Record<number, number> = {};
  #toDriver = 0;

  constructor(call: TaskCall, attempt: string) {
    this.#call = call;
    this.attempt = attempt;
  }

  get result(): Result {
    const task = this.#call.order.task.attemptId;
    return {
      kind: 'result',
      task,
      attempt: this.attempt,
      outcome: this.outcome!,
      blocks: this.#blocks,
      toDriver: this.#toDriver,
    };
  }

  send(frame: Buffer): Promise<void> {
    const {
      order: { routes, task, key },
      emit,
    } = this.#call;
    const lane = frame.readUInt32BE(HEADER_BYTES);
    const { first, stage, isWhole } = routes.findLast((route) => route.first <= lane)!;
    const parcel = pack({ kind: 'block', task: task.attemptId, attempt: this.attempt, first } satisfies Block, frame);
    this.hasSent = true;
    this.#blocks[lane] = (this.#blocks[lane] ?? 0) + 1;
    if (stage !== undefined)
      return emit(String(stage), isWhole ? `${task.stage}.${task.index}` : String(lane - first), parcel);
    this.#toDriver++;
    return emit('report', key, parcel);
  }
}

function filesOf(state: Readonly<Record<number, PartitionState>> = {}): string[] {
  return [...new Set(Object.values(state).flatMap(({ files }) => files))];
}
