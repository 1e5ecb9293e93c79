import { getHeapStatistics } from 'node:v8';
import { estimateBytes } from '../../coders/estimate';
import { exchanges } from '../../compiler/stage';
import { readElementBlocks } from '../../engine/storage/element-file';
import { AbortError } from '../../errors/errors';
import { Fault } from '../../errors/fault';
import type { CollectNode, Plan } from '../../plan/nodes';
import { formatBytes } from '../../plan/quantity';
import { onBehalfOf, toPublicError } from './job-error';
import type { Ledger } from './ledger';

/** The collections that `build` returned, as they lie in the job's files. */
export class Outputs {
  readonly #plan: Plan;
  readonly #ledger: Ledger;

  constructor(plan: Plan, ledger: Ledger) {
    this.#plan = plan;
    this.#ledger = ledger;
  }

  /** Reads them all into arrays, unless they would take more than `budgetBytes` or than the heap has left. */
  async load(budgetBytes: number): Promise<Record<string, unknown[]>> {
    const { heap_size_limit: heapLimit, used_heap_size: heapUsed } = getHeapStatistics();
    const limit = Math.min(budgetBytes, (heapLimit - heapUsed) / 2);
    const outputs: [string, unknown[]][] = [];
    let held = 0;
    for (const node of collectNodes(this.#plan)) {
      const elements: unknown[] = [];
      outputs.push([node.name, elements]);
      await onBehalfOf(this.#plan, node.step, async () => {
        for await (const block of this.#blocks(node)) {
          held += estimateBytes(block);
          if (held > limit) throw tooLarge(node, limit);
          for (const element of block) elements.push(element);
        }
      });
    }
    return Object.fromEntries(outputs);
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

function tooLarge({ name }: CollectNode, limit: number): Fault {
  return new Fault(`The output "${name}" is too large to return: outputs may take ${formatBytes(limit)} of memory.`, {
    hint: `Write it to a sink, read it with job.stream('${name}'), or raise the memory setting.`,
  });
}
