import type { HeapProfiler, Profiler } from 'node:inspector';
import { CallTree } from './call-tree';

/** The profiles of several processes, as one in the same format. */
export interface MergedProfile {
  readonly calls: CallTree;
  add(profile: never): void;
  toJSON(): unknown;
}

/** Amounts are milliseconds. On the time axis, the workers come one after another. */
export class MergedCpuProfile implements MergedProfile {
  readonly calls = new CallTree();
  readonly #samples: number[] = [];
  readonly #timeDeltas: number[] = [];

  add({ nodes, samples = [], timeDeltas = [] }: Profiler.Profile): void {
    const byId = new Map(nodes.map((node) => [node.id, node]));
    const merged = new Map([[nodes[0].id, this.calls]]);
    for (const [id, parent] of merged) {
      for (const child of byId.get(id)!.children ?? []) merged.set(child, parent.child(byId.get(child)!.callFrame));
    }
    samples.forEach((id, at) => {
      const node = merged.get(id)!;
      // The first delta is the profiler's own start.
      const microseconds = at === 0 ? 0 : Math.max(0, timeDeltas[at]);
      node.amount += microseconds / 1000;
      this.#samples.push(node.id);
      this.#timeDeltas.push(microseconds);
    });
  }

  toJSON(): Profiler.Profile {
    return {
      nodes: this.calls.nodes.map(({ id, callFrame, children }) => ({
        id,
        callFrame,
        children: [...children.values()].map((child) => child.id),
      })),
      startTime: 0,
      endTime: this.#timeDeltas.reduce((sum, delta) => sum + delta, 0),
      samples: this.#samples,
      timeDeltas: this.#timeDeltas,
    };
  }
}

type HeapNode = HeapProfiler.SamplingHeapProfileNode;

/** Amounts are bytes. */
export class MergedHeapProfile implements MergedProfile {
  readonly calls = new CallTree();

  add({ head }: HeapProfiler.SamplingHeapProfile): void {
    const merged = new Map([[head, this.calls]]);
    for (const [node, sum] of merged) {
      sum.amount += node.selfSize;
      for (const child of node.children) merged.set(child, sum.child(child.callFrame));
    }
  }

  toJSON(): unknown {
    const nodeOf = ({ id, callFrame, amount, children }: CallTree): HeapNode & { id: number } => ({
      ...{ id, callFrame, selfSize: amount },
      children: [...children.values()].map(nodeOf),
    });
    return { head: nodeOf(this.calls), samples: [] };
  }
}
