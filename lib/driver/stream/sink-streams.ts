import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { TaskResult } from '../../engine/task';
import { PipelineError } from '../../base/errors';
import type { NodeId, Plan, WriteNode } from '../../plan/nodes';
import { redact } from '../../plan/redact';
import { stepTitle } from '../../plan/step-name';
import type { Committer } from '../../plan/sink';
import { isUnbounded, windowingOf } from '../../plan/timing';
import { onBehalfOf } from '../job/job-error';
import type { Anchors } from './anchors';
import type { CheckpointStore } from './checkpoint-store';
import type { Snapshot } from './snapshot';

const FILES_REMEMBERED = 1000;

interface Opened {
  readonly node: WriteNode;
  readonly stream: Committer;
  /** Staged since the last checkpoint. */
  readonly parts: unknown[];
}

/** The sinks whose input is unbounded. */
export class SinkStreams {
  /** The last that were written. */
  readonly files = new Set<string>();
  readonly #plan: Plan;
  readonly #anchors: Anchors;
  readonly #nodes: WriteNode[];
  readonly #open: Opened[] = [];
  #closed = false;

  constructor(plan: Plan, anchors: Anchors) {
    this.#plan = plan;
    this.#anchors = anchors;
    this.#nodes = plan.nodes.filter((node) => node.kind === 'write').filter((node) => isUnbounded(plan, node));
    const unfit = this.#nodes.find(({ sink }) => !sink.get().takesStreams);
    if (!unfit) return;
    throw new PipelineError(
      `Step ${stepTitle(plan, unfit.step)} is given an unbounded collection, and its sink commits only when its input ends.\n` +
        'Write to text, csv, jsonl, parquet, postgres or kafka, or give defineSink a beginStream: docs/stream-io.md',
    );
  }

  get tickets(): Record<NodeId, unknown> {
    return Object.fromEntries(this.#open.map(({ node, stream }) => [node.id, stream.ticket]));
  }

  async begin(streamId: string, { root, durable }: CheckpointStore, signal: AbortSignal): Promise<void> {
    const plan = this.#plan;
    for (const node of this.#nodes) {
      const tag = this.#anchors.tag(node.id);
      const folder = join(root, 'sinks', tag);
      const options = {
        stream: { id: streamId + tag, folder, durable },
        signal,
        windowing: windowingOf(plan, node.inputs[0]),
        files: plan.files.get()(signal),
      };
      await mkdir(folder, { recursive: true, mode: 0o700 });
      this.#open.push({
        node,
        stream: await onBehalfOf(plan, node.step, () => node.sink.get().begin(options)),
        parts: [],
      });
      if (this.#closed) return this.close();
    }
  }

  add({ parts }: TaskResult): void {
    for (const sink of this.#open) if ((parts[sink.node.id] ?? null) !== null) sink.parts.push(parts[sink.node.id]);
  }

  /** Sets aside the parts staged so far, and returns what prepares them. */
  cut(number: number, watermarkOf: (node: NodeId) => number): () => Promise<Snapshot['sinks']> {
    const cuts = this.#open.map((sink) => ({
      ...sink,
      parts: sink.parts.splice(0),
      watermark: watermarkOf(sink.node.id),
    }));
    return async () => {
      const prepared: [string, Snapshot['sinks'][string]][] = [];
      for (const { node, stream, parts, watermark } of cuts) {
        const pending = await onBehalfOf(this.#plan, node.step, () => stream.prepare({ number, watermark }, parts));
        prepared.push([this.#anchors.of(node.id), { watermark, pending }]);
      }
      return Object.fromEntries(prepared);
    };
  }

  async commit({ number, sinks }: Snapshot): Promise<void> {
    for (const { node, stream } of this.#open) {
      const prepared = sinks[this.#anchors.of(node.id)];
      if (!prepared) continue;
      const { watermark, pending } = prepared;
      const files = await onBehalfOf(this.#plan, node.step, () => stream.commit({ number, watermark }, pending));
      for (const file of files) this.files.add(redact(file, this.#plan));
    }
    for (const file of this.files) if (this.files.size > FILES_REMEMBERED) this.files.delete(file);
  }

  async discardStaged(): Promise<void> {
    for (const { node, stream } of this.#open)
      await onBehalfOf(this.#plan, node.step, async () => stream.discardStaged?.());
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.allSettled(this.#open.splice(0).map(async ({ stream }) => stream.close()));
  }
}
