import type { ClassCoder } from '../coders/coder';
import { settle } from '../coders/group';
import type { Committer, SinkConnector, SinkWriter } from '../plan/sink';
import { copyIfPossible } from '../coders/copy';

/** Stands in for a sink on the `direct` runner, and hands over what was written when the job commits. */
export function memorySink(
  { label, address, target }: SinkConnector<unknown>,
  coders: readonly ClassCoder[],
  deliver: (elements: unknown[]) => void,
): SinkConnector<unknown, null, string> {
  const attempts = new Map<string, unknown[]>();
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
          for (const id of attemptIds) for (const element of attempts.get(id)!) committed.push(element);
          return [];
        },
        close: async () => attempts.clear(),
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
