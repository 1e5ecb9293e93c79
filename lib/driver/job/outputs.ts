import { getHeapStatistics } from 'node:v8';
import { AbortError } from '../../base/errors';
import { Fault } from '../../base/fault';
import { formatBytes } from '../../base/quantity';
import { estimateBytes } from '../../coders/estimate';
import { exchanges } from '../../compiler/stage';
import { readElementBlocks } from '../../engine/storage/element-file';
import type { TaskResult } from '../../engine/task';
import type { CollectNode, Plan } from '../../plan/nodes';
import type { OutputListener } from '../result';
import type { Submission } from '../runner';
import type { Cancellation } from './cancellation';
import { onBehalfOf, toPublicError } from './job-error';
import { Ledger } from './ledger';

/** Gathers outputs in arrays, unless they would take more than the budget or than the heap has left. */
export class HeldOutputs {
  readonly arrays: Record<string, unknown[]>;
  readonly #limit: number;
  #held = 0;

  constructor(plan: Plan, budgetBytes: number) {
    const { heap_size_limit: heapLimit, used_heap_size: heapUsed } = getHeapStatistics();
    this.#limit = Math.min(budgetBytes, (heapLimit - heapUsed) / 2);
    this.arrays = Object.fromEntries(collectNodes(plan).map(({ name }) => [name, []]));
  }

  readonly take: OutputListener = (output, block) => {
    this.#held += estimateBytes(block);
    if (this.#held > this.#limit) throw tooLarge(output, this.#limit);
    const elements = this.arrays[output];
    for (const element of block) elements.push(element);
  };
}

/** Hands over the collections that `build` returned from a round's files, a block at a time. */
export async function deliverOutputs(plan: Plan, ledger: Ledger, listener: OutputListener): Promise<void> {
  const nodes = collectNodes(plan);
  const names = nodes.map(({ name }) => name);
  for (const node of nodes) {
    await onBehalfOf(plan, node.step, async () => {
      for await (const block of blocksOf(plan, ledger, node)) await listener(node.name, block, names);
    });
  }
}

/** Hands over what each task returns as soon as it, and those that started before it, are done. */
export class EarlyOutputs {
  readonly #plan: Plan;
  readonly #listener: OutputListener;
  readonly #cancellation: Cancellation;
  #delivering: Promise<void> = Promise.resolve();

  constructor(plan: Plan, listener: OutputListener, cancellation: Cancellation) {
    this.#plan = plan;
    this.#listener = listener;
    this.#cancellation = cancellation;
  }

  get delivered(): Promise<void> {
    return this.#cancellation.race(this.#delivering);
  }

  add(results: Promise<TaskResult[]>): void {
    this.#delivering = this.#delivering.then(async () => {
      const ledger = new Ledger();
      ledger.record(0, await results);
      await deliverOutputs(this.#plan, ledger, this.#listener);
    });
    this.#delivering.catch((error: unknown) => this.#cancellation.stop(error));
  }
}

export async function* readOutput(
  plan: Plan,
  ledger: Ledger,
  node: CollectNode,
  signal: AbortSignal | undefined,
): AsyncGenerator<unknown> {
  try {
    for await (const block of blocksOf(plan, ledger, node)) {
      if (signal?.aborted) throw new AbortError('Reading the output was aborted.', { cause: signal.reason });
      yield* block;
    }
  } catch (error) {
    throw toPublicError(error, plan, node.step);
  }
}

async function* blocksOf(plan: Plan, ledger: Ledger, { id, inputs }: CollectNode): AsyncGenerator<unknown[]> {
  const coder = plan.collections[inputs[0]].coder?.get();
  for (const file of ledger.stored(exchanges.stored(id))) {
    if (file.records === 0) continue;
    for await (const block of readElementBlocks(file.path, plan.coders.get())) {
      yield coder ? block.map((element) => coder.decode(element)) : block;
    }
  }
}

export function collectNodes(plan: Plan): CollectNode[] {
  return plan.nodes.filter((node) => node.kind === 'collect');
}

function tooLarge(name: string, limit: number): Fault {
  return new Fault(`The output "${name}" is too large to return: outputs may take ${formatBytes(limit)} of memory.`, {
    hint: `Write it to a sink, read it with job.stream('${name}'), or raise the memory setting.`,
  });
}

interface Handover {
  readonly elements: unknown[];
  readonly taken: () => void;
}

/** Yields one output of a job that is still running. The job waits for the loop, and is aborted when that is left. */
export async function* liveOutput(
  name: string,
  job: Submission,
  run: (job: Submission, listener: OutputListener) => Promise<unknown>,
): AsyncGenerator<unknown> {
  const left = new AbortController();
  const signal = AbortSignal.any([left.signal, ...(job.settings.signal ? [job.settings.signal] : [])]);
  let offer!: (handover?: Handover) => void;
  const nextOffer = (): Promise<Handover | undefined> => new Promise((resolve) => (offer = resolve));
  let offered = nextOffer();
  const running = run({ ...job, settings: { ...job.settings, signal } }, async (output, elements) => {
    if (output === name) await new Promise<void>((taken) => offer({ elements, taken }));
  });
  let over = false;
  const ended = running
    .catch(() => {})
    .then(() => {
      over = true;
      offer();
    });
  try {
    for (let handover = await offered; handover; handover = over ? undefined : await offered) {
      offered = nextOffer();
      yield* handover.elements;
      handover.taken();
    }
    await running;
  } finally {
    left.abort();
    await ended;
  }
}
