import { resolve, sep } from 'node:path';
import { compile } from '../../compiler/compile';
import type { Files } from '../../fs/systems/files';
import type { CollectionId, CollectionInfo, Plan, PlanNode } from '../../plan/nodes';
import { Opaque } from '../../plan/opaque';
import { redact } from '../../plan/redact';
import type { SinkConnector, SinkWriter } from '../../plan/sink';
import type { SourceConnector } from '../../plan/source';
import { Sample } from './findings';
import { firstOfStream } from './first-of-stream';
import { firstRecords, type Quota } from './first-records';

/** The rewritten plan fills in the rest as it runs, which it can only do in this process. */
export interface Preview {
  readonly plan: Plan;
  readonly samples: readonly Sample[];
  readonly skippedWrites: ReadonlySet<string>;
}

/**
 * Sources stop early, sinks do nothing, and a tap follows each step:
 *
 *     read ─► map ─► write    ⇒    first records ─► tap ─► map ─► tap ─► idle sink
 */
export function previewOf(plan: Plan, limit: number, tempDir: string): Preview {
  // What a run would refuse, a preview does too.
  compile(plan, []);
  const samples: Sample[] = [];
  const watch = (node: PlanNode, details: Sample['details']): Sample['see'] => {
    samples.push(new Sample(plan, node.step, details));
    return samples[samples.length - 1].see;
  };
  const collections = plan.collections.map(withAnyShare);

  const nodes = plan.nodes.flatMap((node): PlanNode[] => {
    if (node.kind === 'write') {
      const sink = node.sink.get();
      return [{ ...node, sink: new Opaque(idleSink(sink, watch(node, { sink: redact(sink.address, plan) }))) }];
    }
    const quota = node.kind === 'read' ? { limit, taken: 0, isCut: false } : undefined;
    const taps: PlanNode[] = [];
    const outputs = node.outputs.map((output, index) => {
      if (!leavesStep(plan, node, output)) return output;
      const untapped = collections.push(collections[output]) - 1;
      const fn = new Opaque({ form: 'tap' as const, callback: watch(node, { quota, output: nameOf(node, index) }) });
      taps.push({ kind: 'parDo', id: 0, step: node.step, inputs: [untapped], outputs: [output], fn });
      return untapped;
    });
    const source = node.kind === 'read' && quota && { source: new Opaque(limited(node.source.get(), quota)) };
    return [{ ...node, ...source, outputs }, ...taps];
  });

  const skippedWrites = new Set<string>();
  const skip = (path: string): void => void skippedWrites.add(redact(path, plan));
  const files = new Opaque((signal: AbortSignal): Files => readOnlyFiles(plan.files.get()(signal), tempDir, skip));
  const numbered = nodes.map((node, id) => ({ ...node, id }));
  return { plan: { ...plan, collections, files, nodes: numbered }, samples, skippedWrites };
}

function limited(source: SourceConnector<unknown>, quota: Quota): SourceConnector<unknown> {
  const { label, address, split, open, unbounded } = source;
  if (!unbounded) return firstRecords(source, quota);
  return { label, address, split, open, unbounded: firstOfStream(unbounded, quota) };
}

/** One bad record among three says nothing of the share in the whole input. */
function withAnyShare(info: CollectionInfo): CollectionInfo {
  return info.deadLetters ? { ...info, deadLetters: { ...info.deadLetters, maxShare: 1 } } : info;
}

/** A step may be several nodes. What passes between them is not for users. */
function leavesStep(plan: Plan, { step }: PlanNode, collection: CollectionId): boolean {
  const readers = [
    ...plan.nodes.filter(({ inputs }) => inputs.includes(collection)),
    ...plan.views.filter(({ input }) => input === collection),
  ];
  return readers.length === 0 || readers.some((reader) => reader.step !== step);
}

function nameOf(node: PlanNode, index: number): string | undefined {
  if (node.kind !== 'parDo' || node.outputs.length === 1) return undefined;
  if (node.window) return index === 0 ? undefined : 'late';
  const fn = node.fn.get();
  return ('outputNames' in fn && fn.outputNames?.[index]) || String(index);
}

const nothing = async (): Promise<void> => {};

/** Stands in for a sink, which is never called. */
function idleSink(real: SinkConnector<unknown>, take: (element: unknown) => void): SinkConnector<unknown> {
  const writer = (see: typeof take): SinkWriter<unknown> => ({
    write: (element) => void see(element),
    finish: async () => null,
    abort: nothing,
  });
  return {
    label: real.label,
    address: real.address,
    target: real.target,
    takesStreams: true,
    begin: async () => ({ ticket: null, prepare: async () => null, commit: async () => [], close: nothing }),
    open: () => writer(take),
    openRetractions: real.openRetractions && ((): SinkWriter<unknown> => writer(() => {})),
  };
}

/** A step's `files`, which changes nothing outside the job's temporary folder. `skip` hears of what it left undone. */
function readOnlyFiles(files: Files, tempDir: string, skip: (path: string) => void): Files {
  const skips = (path: string): boolean => {
    const isScratch = resolve(path).startsWith(`${resolve(tempDir)}${sep}millrace-job-`);
    if (!isScratch) skip(path);
    return !isScratch;
  };
  const refuse = async (): Promise<never> => {
    throw new Error('A preview stages no output.');
  };
  const changes: Partial<Files> = {
    async write(path, data): Promise<void> {
      if (!skips(path)) return files.write(path, data);
      // Whatever makes the data may be waiting for it to be taken.
      if (typeof data === 'object' && Symbol.asyncIterator in data) for await (const chunk of data) void chunk;
    },
    create: (path) =>
      skips(path) ? { write: (): undefined => {}, close: nothing, abort: nothing } : files.create(path),
    remove: (path) => (skips(path) ? nothing() : files.remove(path)),
    stage: refuse,
    stageFolder: refuse,
  };
  return new Proxy(files, { get: (_, method: keyof Files) => changes[method] ?? files[method]?.bind(files) });
}
