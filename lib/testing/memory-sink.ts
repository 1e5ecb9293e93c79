import type { ClassCoder } from '../coders/coder';
import { settle } from '../coders/group';
import type { SinkConnector, SinkWriter } from '../plan/sink';
import type { SinkStream } from '../plan/streaming-sink';
import { copyIfPossible } from '../transforms/copier';

/** Stands in for a sink on the `direct` runner, and hands over what was written when the job commits. */
export function memorySink(
  { label, address, target }: SinkConnector<unknown>,
  coders: readonly ClassCoder[],
  deliver: (elements: unknown[]) => void,
): SinkConnector<unknown, null, string> {
  const attempts = new Map<string, unknown[]>();
  let prepared: unknown[] = [];
  return {
    label,
    address,
    target,
    begin: async () => ({
      ticket: null,
      prepare: async (parts) => void (prepared = parts.flatMap((attemptId) => attempts.get(attemptId)!)),
      commit: async (): Promise<string[]> => {
        deliver(prepared);
        return [];
      },
      abort: async () => attempts.clear(),
    }),
    beginStream: async (): Promise<SinkStream<null, string>> => {
      const committed: unknown[] = [];
      deliver(committed);
      return {
        ticket: null,
        prepare: async (_, parts) => void (prepared = parts.flatMap((attemptId) => attempts.get(attemptId)!)),
        commit: async (): Promise<string[]> => {
          for (const element of prepared) committed.push(element);
          return [];
        },
        discardStaged: async () => attempts.clear(),
        close: async (): Promise<void> => {},
      };
    },
    open: (_ticket, { attemptId }): SinkWriter<unknown, string> => {
      const elements: unknown[] = [];
      attempts.set(attemptId, elements);
      return {
        write: (element) => void elements.push(copyIfPossible(settle(element), coders)),
        finish: async () => attemptId,
        abort: async () => void attempts.delete(attemptId),
      };
    },
  };
}
