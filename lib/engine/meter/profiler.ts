import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import type { HeapProfiler, Profiler as CpuProfiler, Runtime } from 'node:inspector';
import { Session } from 'node:inspector/promises';
import { findSourceMap } from 'node:module';
import { join } from 'node:path';
import type { ProfileKind } from './statistics';

/** All that is allocated, and not only what is left at the end, when a job has let go of nearly everything. */
const HEAP_SAMPLING = {
  samplingInterval: 64 * 1024,
  includeObjectsCollectedByMajorGC: true,
  includeObjectsCollectedByMinorGC: true,
};

/** V8's own profilers, running in this process. */
export class Profiler {
  readonly #session = new Session();
  readonly #kinds: readonly ProfileKind[];

  static async start(kinds: readonly ProfileKind[]): Promise<Profiler> {
    const profiler = new Profiler(kinds);
    const session = profiler.#session;
    session.connect();
    if (kinds.includes('heap')) await session.post('HeapProfiler.startSampling', HEAP_SAMPLING);
    if (kinds.includes('cpu')) await session.post('Profiler.enable').then(() => session.post('Profiler.start'));
    return profiler;
  }

  private constructor(kinds: readonly ProfileKind[]) {
    this.#kinds = kinds;
  }

  /** Stops, and leaves a `.cpuprofile` or a `.heapprofile` file, or both. */
  async save(folder: string): Promise<void> {
    try {
      const cpu = this.#kinds.includes('cpu') && (await this.#session.post('Profiler.stop')).profile;
      const heap = this.#kinds.includes('heap') && (await this.#session.post('HeapProfiler.stopSampling')).profile;
      const stem = join(folder, randomUUID());
      if (cpu) await writeFile(`${stem}.cpuprofile`, JSON.stringify({ ...cpu, nodes: cpu.nodes.map(cpuNodeAtSource) }));
      if (heap) await writeFile(`${stem}.heapprofile`, JSON.stringify({ head: heapNodeAtSource(heap.head) }));
    } finally {
      this.#session.disconnect();
    }
  }
}

function cpuNodeAtSource({ id, callFrame, children }: CpuProfiler.ProfileNode): CpuProfiler.ProfileNode {
  return { id, children, callFrame: atSource(callFrame) };
}

function heapNodeAtSource(node: HeapProfiler.SamplingHeapProfileNode): HeapProfiler.SamplingHeapProfileNode {
  return { ...node, callFrame: atSource(node.callFrame), children: node.children.map(heapNodeAtSource) };
}

/** TypeScript runs as one long line, and only this process has the map back to its source. */
function atSource(frame: Runtime.CallFrame): Runtime.CallFrame {
  const map = /^(file:|\/|[a-z]:\\)/i.test(frame.url) ? findSourceMap(frame.url) : undefined;
  const entry = map?.findEntry(frame.lineNumber, frame.columnNumber);
  if (!entry || !('originalSource' in entry) || entry.originalSource === undefined) return frame;
  return { ...frame, url: entry.originalSource, lineNumber: entry.originalLine, columnNumber: entry.originalColumn };
}
