import { isDeepStrictEqual } from 'node:util';
import { PipelineError } from '../base/errors';
import type { ClassCoder } from '../coders/coder';
import { copyIfPossible } from '../coders/copy';
import { settle } from '../coders/group';
import type { JobResult } from '../driver/result';
import { JOB, type JobDefinition } from '../dsl/job-definition';
import type { Plan, PlanNode } from '../plan/nodes';
import { Opaque } from '../plan/opaque';
import { redact } from '../plan/redact';
import type { Committer, SinkConnector, SinkWriter, WriterContext } from '../plan/sink';
import { SOURCE } from '../plan/source';
import { Arguments } from '../transforms/arguments';
import { ItemSource } from '../transforms/item-source';
import { isTestStream, streamOf, type TestStream } from './test-stream';

/** Sources and sinks are known by their address: the path, as the pipeline gives it. */
export interface Swaps<Address extends string> {
  /** The elements that each source yields instead, or a `testStream`. A source that is not listed is really read. */
  readonly sources?: Readonly<Record<string, (Iterable<unknown> & object) | TestStream<unknown>>>;
  /** Every sink of the job. Nothing is written: the elements end up in the result's `written`. */
  readonly sinks?: readonly Address[];
}

interface Runnable {
  run(...args: never[]): Promise<unknown>;
}

/**
 * Runs a whole job in this process, with arrays in place of its sources and sinks.
 * @example
 * const { written } = await runJob(wordCount, { input: 'in', output: 'out' }, { sources: { in: ['a b'] }, sinks: ['out'] });
 */
export async function runJob<Job extends Runnable, const Address extends string = never>(
  job: Job,
  options: Parameters<Job['run']>[0],
  swaps?: Swaps<Address>,
): Promise<Awaited<ReturnType<Job['run']>> & { readonly written: Record<Address, unknown[]> }> {
  const check = new Arguments('runJob');
  const definition = (job as { [JOB]?: JobDefinition } | undefined)?.[JOB];
  if (!definition) throw check.mismatch('the first argument', 'what pipeline() returned', job);
  const given = check.options(swaps, ['sources', 'sinks'], 'the third argument');
  const listed = Object.entries(check.record(given.sources ?? {}, 'sources'));
  const sources = new Map(
    listed.map(([address, items]) => [
      address,
      isTestStream(items) ? items : check.items(items, `the source ${address}`),
    ]),
  );
  const sinks = check.items(given.sinks ?? [], 'sinks') as string[];
  const written = new Map<string, unknown[]>();

  const result: JobResult = await definition.execute(options, { runner: 'direct' }, (plan) => {
    checkSwaps(plan, [...sources.keys()], sinks);
    return { ...plan, nodes: plan.nodes.map((node) => swap(node, plan, sources, written)) };
  });
  return { ...result, written: Object.fromEntries(written) } as never;
}

function swap(
  node: PlanNode,
  plan: Plan,
  sources: Map<string, unknown[] | TestStream<unknown>>,
  written: Map<string, unknown[]>,
): PlanNode {
  const coders = plan.coders.get();
  if (node.kind === 'write') {
    const sink = node.sink.get();
    return { ...node, sink: new Opaque(memorySink(sink, coders, (elements) => written.set(sink.address, elements))) };
  }
  const items = node.kind === 'read' && sources.get(node.source.get().address);
  if (!items) return node;
  if (isTestStream(items)) return { ...node, source: new Opaque(items[SOURCE]) };
  // `build` has planned for a stream, so the elements come as one.
  const source = node.source.get().unbounded ? streamOf(items)[SOURCE] : new ItemSource(items, coders);
  return { ...node, source: new Opaque(source) };
}

function checkSwaps(plan: Plan, sources: readonly string[], sinks: readonly string[]): void {
  const connectors = plan.nodes.flatMap((node) => (node.kind === 'read' ? [node.source.get()] : []));
  const read = connectors.filter((source) => !(source instanceof ItemSource)).map((source) => source.address);
  const written = plan.nodes.flatMap((node) => (node.kind === 'write' ? [node.sink.get().address] : []));
  const list = (addresses: readonly string[]): string =>
    addresses.map((address) => `"${address}"`).join(', ') || 'nothing';
  const refuse = (addresses: readonly string[], problem: (listed: string) => string): void => {
    if (addresses.length > 0) throw new PipelineError(redact(problem(list(addresses)), plan));
  };

  refuse(without(sources, read), (stray) => `The job has no source ${stray} to swap. It reads ${list(read)}.`);
  refuse(without(sinks, written), (stray) => `The job has no sink ${stray} to swap. It writes ${list(written)}.`);
  refuse(without(written, sinks), (real) => `The job would really write ${real}. List every sink in \`sinks\`.`);
}

function without(addresses: readonly string[], others: readonly string[]): string[] {
  return addresses.filter((address) => !others.includes(address));
}

type Apply = (written: unknown[], element: unknown) => void;

/** Stands in for a sink on the `direct` runner, and hands over what was written when the job commits. */
function memorySink(
  { label, address, target, openRetractions }: SinkConnector<unknown>,
  coders: readonly ClassCoder[],
  deliver: (elements: unknown[]) => void,
): SinkConnector<unknown, null, string> {
  const attempts = new Map<string, { elements: unknown[]; apply: Apply }>();
  const opener =
    (apply: Apply) =>
    (_: null, { attemptId }: WriterContext): SinkWriter<unknown, string> => {
      const elements: unknown[] = [];
      attempts.set(attemptId, { elements, apply });
      return {
        write: (element) => void elements.push(copyIfPossible(settle(element), coders)),
        finish: async () => attemptId,
        abort: async () => void attempts.delete(attemptId),
      };
    };
  return {
    label,
    address,
    target,
    takesStreams: true,
    async begin(): Promise<Committer<null, string, readonly string[]>> {
      const committed: unknown[] = [];
      deliver(committed);
      return {
        ticket: null,
        prepare: async (_, attemptIds) => attemptIds,
        async commit(_, attemptIds): Promise<string[]> {
          for (const { elements, apply } of attemptIds.map((id) => attempts.get(id)!)) {
            for (const element of elements) apply(committed, element);
          }
          return [];
        },
        close: async () => attempts.clear(),
      };
    },
    open: opener((written, element) => void written.push(element)),
    openRetractions: openRetractions && opener(takeBack),
  };
}

function takeBack(written: unknown[], element: unknown): void {
  const at = written.findLastIndex((earlier) => isDeepStrictEqual(earlier, element));
  if (at < 0) throw new PipelineError('A retraction equals no element that was written before it.');
  written.splice(at, 1);
}
