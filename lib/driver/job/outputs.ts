import { getHeapStatistics } from 'node:v8';
import { estimateBytes } from '../../coders/estimate';
import { exchanges } from '../../compiler/stage';
import { readElementBlocks } from '../../engine/storage/element-file';
import { AbortError } from '../../base/errors';
import { Fault } from '../../base/fault';
import type { CollectNode, Plan } from '../../plan/nodes';
import { formatBytes } from '../../base/quantity';
import type { OutputListener } from '../result';
import { onBehalfOf, toPublicError } from './job-error';
import type { Ledger } from './ledger';

export type { OutputListener };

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

/** The collections that `build` returned, as they lie in the job's files. */
export class Outputs {
  readonly #plan: Plan;
  readonly #ledger: Ledger;

  constructor(plan: Plan, ledger: Ledger) {
    this.#plan = plan;
    this.#ledger = ledger;
  }

  async load(budgetBytes: number): Promise<Record<string, unknown[]>> {
    const held = new HeldOutputs(this.#plan, budgetBytes);
    await this.deliver(held.take);
    return held.arrays;
  }

  /** Hands over every output, a block at a time. */
  async deliver(listener: OutputListener): Promise<void> {
    const nodes = collectNodes(this.#plan);
    const names = nodes.map(({ name }) => name);
    for (const node of nodes) {
      await onBehalfOf(this.#plan, node.step, async () => {
        for await (const block of this.#blocks(node)) await listener(node.name, block, names);
      });
    }
  }

  async *stream(node: CollectNode, signal: AbortSignal | undefined): AsyncGenerator<unknown> {
    try {
      for await (const block of this.#blocks(node)) {
        if (signal?.aborted) throw new AbortError('Reading the output was aborted.', { cause: signal.reason });
        yield* block;
      }
    } catch (error) {
      throw toPublicError(error, this.#plan, node.step);
    }
  }

  async *#blocks({ id, inputs }: CollectNode): AsyncGenerator<unknown[]> {
    const coder = this.#plan.collections[inputs[0]].coder?.get();
    for (const file of this.#ledger.stored(exchanges.stored(id))) {
      if (file.records === 0) continue;
      for await (const block of readElementBlocks(file.path, this.#plan.coders.get())) {
        yield coder ? block.map((element) => coder.decode(element)) : block;
      }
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
