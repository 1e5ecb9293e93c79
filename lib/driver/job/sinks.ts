import { JobError } from '../../base/errors';
import type { Files } from '../../fs/systems/files';
import type { NodeId, Plan, WriteNode } from '../../plan/nodes';
import { redact } from '../../plan/redact';
import { type Committer, ONLY_CHECKPOINT } from '../../plan/sink';
import { isUnbounded, windowingOf } from '../../plan/timing';
import { withinGrace } from '../runner';
import { onBehalfOf } from './job-error';
import type { Ledger } from './ledger';

/** A job's sinks whose input is bounded: all prepare, then each commits. */
export class Sinks {
  readonly #plan: Plan;
  readonly #signal: AbortSignal;
  readonly #open = new Map<WriteNode, Committer>();
  readonly #pending = new Map<NodeId, unknown>();

  constructor(plan: Plan, signal: AbortSignal) {
    this.#plan = plan;
    this.#signal = signal;
  }

  /** Returns the writers' tickets. */
  async begin(partsFolder: (node: NodeId) => Promise<string | undefined>): Promise<Record<NodeId, unknown>> {
    const files = (): Files => this.#plan.files.get()(this.#signal);
    for (const node of this.#plan.nodes) {
      if (node.kind !== 'write' || isUnbounded(this.#plan, node)) continue;
      const options = {
        keepPartsIn: await partsFolder(node.id),
        windowing: windowingOf(this.#plan, node.inputs[0]),
        signal: this.#signal,
        get files(): Files {
          return files();
        },
      };
      const beginning = onBehalfOf(this.#plan, node.step, () => node.sink.get().begin(options));
      this.#open.set(node, await this.#unlessStuck(beginning));
    }
    return Object.fromEntries([...this.#open].map(([node, { ticket }]) => [node.id, ticket]));
  }

  /** The files in the checkpoint that hold a task's parts, or undefined if one of its sinks cannot resume. */
  filesOf(parts: Readonly<Record<NodeId, unknown>>): string[] | undefined {
    const files = [...this.#open].filter(([{ id }]) => id in parts).map(([{ id }, sink]) => sink.filesOf?.(parts[id]));
    return files.every((list) => list !== undefined) ? files.flat() : undefined;
  }

  async prepare(ledger: Ledger): Promise<void> {
    for (const [{ id, step }, transaction] of this.#open) {
      this.#signal.throwIfAborted();
      const preparing = onBehalfOf(this.#plan, step, () => transaction.prepare(ONLY_CHECKPOINT, ledger.parts(id)));
      await this.#unlessStuck(preparing.then((pending) => (this.#pending.set(id, pending), transaction)));
    }
  }

  /** Returns the files written. */
  async commit(): Promise<string[]> {
    const files: string[][] = [];
    const committed: string[] = [];
    for (const [node, transaction] of this.#open) {
      try {
        files.push(
          await onBehalfOf(this.#plan, node.step, () =>
            transaction.commit(ONLY_CHECKPOINT, this.#pending.get(node.id)),
          ),
        );
      } catch (error) {
        if (committed.length === 0) throw error;
        const failure = error as JobError;
        const state = `These sinks had already committed: ${committed.join(', ')}. The others have not.`;
        throw new JobError(`${failure.message}\n${state}`, failure);
      }
      this.#open.delete(node);
      // The output is in place, so the job has succeeded.
      await transaction.close().catch(() => {});
      committed.push(redact(node.sink.get().address, this.#plan));
    }
    return files.flat().map((file) => redact(file, this.#plan));
  }

  /** Drops whatever has not committed. */
  async abort(): Promise<void> {
    await Promise.allSettled([...this.#open.values()].map((transaction) => transaction.close()));
  }

  /** Leaves behind work that ignores the job's end, and undoes it should it still succeed. */
  async #unlessStuck(work: Promise<Committer>): Promise<Committer> {
    try {
      return await withinGrace(work, this.#signal);
    } catch (error) {
      work.then((transaction) => transaction.close()).catch(() => {});
      throw error;
    }
  }
}
