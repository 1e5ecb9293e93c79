import type { SourceConnector, SourceOutput, SourceReader, Split } from '../../plan/source';
import type { Wait } from '../../plan/wait';

/** How much of a source was taken. Rejected records count, so that a file of nothing else is not read to its end. */
export interface Quota {
  readonly limit: number;
  taken: number;
  /** Whether the source may have more. */
  isCut: boolean;
  readonly onReject?: (record: unknown, error: Error) => void;
}

/** The same bounded source, as one task that stops at the quota. */
export function firstRecords(source: SourceConnector<unknown>, quota: Quota): SourceConnector<unknown, unknown[]> {
  const { label, address, secrets } = source;
  return {
    label,
    address,
    secrets,
    // Cutting a file may take a pass over all of it.
    async split(context): Promise<Split<unknown[]>[]> {
      const splits = await source.split(
        extended(context, { desiredSplits: 1, maxSplitBytes: Number.MAX_SAFE_INTEGER }),
      );
      const bytes = splits.reduce((sum, split) => sum + split.bytes, 0);
      return [{ restriction: splits.map((split) => split.restriction), bytes: Math.min(bytes, quota.limit * 1024) }];
    },
    open(restrictions, output): SourceReader {
      const enough = new Error('No more records are needed.');
      const limited = withinQuota(output, quota, () => {
        throw enough;
      });
      let reader: SourceReader | undefined;
      return {
        mark: () => reader?.mark(),
        async read(): Promise<void> {
          try {
            for (const restriction of restrictions) await (reader = source.open(restriction, limited)).read();
          } catch (error) {
            if (error !== enough) throw error;
          }
        },
      };
    },
  };
}

/** Counts what passes, and calls `onExcess` for each record past the quota. */
export function withinQuota<Output extends SourceOutput<unknown>>(
  output: Output,
  quota: Quota,
  onExcess = (): void => {},
): Output {
  const admits = (): boolean => {
    const hasRoom = quota.taken < quota.limit;
    quota.isCut ||= !hasRoom;
    if (hasRoom) quota.taken++;
    else onExcess();
    return hasRoom;
  };
  return extended<SourceOutput<unknown>>(output, {
    emit: (element) => (admits() ? output.emit(element) : undefined),
    reject(record, error): Wait {
      if (!admits()) return undefined;
      quota.onReject?.(record, error);
      return output.reject(record, error);
    },
    batches: undefined,
  }) as Output;
}

/** Like a spread, but it leaves getters unread: that for `files` loads the file systems. */
function extended<Base extends object>(base: Base, changes: Partial<Base>): Base {
  return Object.defineProperties({} as Base, {
    ...Object.getOwnPropertyDescriptors(base),
    ...Object.getOwnPropertyDescriptors(changes),
  });
}
