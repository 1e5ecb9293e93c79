import { Fault } from '../../base/fault';
import { parseDuration } from '../../base/quantity';
import { END_OF_TIME } from '../../plan/stamp';
import type { OffsetReader, ReadOutcome, StreamOutput } from '../../plan/unbounded-source';
import type { Wait } from '../../plan/wait';
import { describeValue } from '../../schema/mismatch';
import { timeOfDated } from '../../schema/plain-object';
import { CustomReader } from '../custom/custom-reader';
import type { Secrets } from '../custom/identity';
import { plainJson } from '../custom/plain-json';
import type { ReadResult, UnboundedSourceDefinition } from './definition';

export interface SplitWithId<Restriction> {
  readonly id: string;
  readonly restriction?: Restriction;
  /** The restriction holds a credential, so it is left out here, and comes with each read. */
  readonly isWithheld?: true;
}

/** A user's offset, and the watermark that the split had reached there. */
export interface Position<Offset> {
  readonly offset: Offset;
  readonly watermark?: number;
}

export function isSame(a: unknown, b: unknown): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

export interface EmptyRead {
  readonly status: ReadOutcome['status'];
  /** Set for an idle split, whose event time passes as the clock does, so that the last windows close. */
  readonly watermark?: number;
}

export interface ReadPayload {
  /** What the split is if the read finds nothing. Only the driver knows for how long that has been so. */
  readonly ifEmpty: EmptyRead;
  /** One that is withheld from the split. */
  readonly restriction?: unknown;
}

export function outcomeAt<Offset>(
  position: Position<Offset>,
  { status, watermark = position.watermark ?? -Infinity }: EmptyRead,
  hasEventTime: boolean,
): ReadOutcome<Position<Offset>> {
  return { offset: position, status, ...(hasEventTime && { watermark }) };
}

/** Calls a user's `read`, stamps what it emits, and works out the split's watermark. */
export function offsetReader<T, Restriction, Offset>(
  definition: UnboundedSourceDefinition<T, Restriction, Offset>,
  split: SplitWithId<Restriction>,
  start: Position<Offset>,
  secrets: Secrets,
): OffsetReader<T, Position<Offset>, ReadPayload> {
  const hasEventTime = definition.timestamp !== undefined;
  const maxDelayMs = parseDuration(definition.maxDelay) ?? 0;
  let position = start;
  let reader: CustomReader<T> | undefined;
  let latest = -Infinity;

  function stamping(output: StreamOutput<T>): StreamOutput<T> {
    const emit = (record: T): Wait => {
      const time = millisecondsOf(definition.timestamp!(record), 'timestamp must return');
      if (time > latest) latest = time;
      output.stamp(time);
      return output.emit(record);
    };
    return Object.create(output, { emit: { value: emit } }) as StreamOutput<T>;
  }

  return {
    mark: () => reader?.mark(),
    async read(output, limit, payload): Promise<ReadOutcome<Position<Offset>>> {
      const restriction = (split.isWithheld ? payload! : split).restriction as Restriction;
      let result!: ReadResult<Offset>;
      reader = new CustomReader<T>(
        async ({ emit, reject, skip, at, signal, files }) => {
          // A copy, so that the position stays as it is whatever `read` does.
          const offset = structuredClone(position.offset);
          result = await definition.read(restriction, offset, { emit, reject, skip, at, signal, files, limit });
        },
        hasEventTime ? stamping(output) : output,
        secrets,
        undefined,
      );
      await reader.read();
      checkResult(result, hasEventTime);
      const offset = plainJson(result.offset, 'An offset');
      const claimed =
        result.watermark === undefined ? undefined : millisecondsOf(result.watermark, 'A watermark must be');
      const watermark = Math.max(position.watermark ?? -Infinity, claimed ?? latest - maxDelayMs);
      const foundNothing = !result.ended && isSame(offset, position.offset);
      position = { offset, ...(watermark > -Infinity && { watermark }) };
      return outcomeAt(
        position,
        foundNothing ? payload!.ifEmpty : { status: result.ended ? 'ended' : 'more' },
        hasEventTime,
      );
    },
  };
}

function checkResult(result: ReadResult<unknown>, hasEventTime: boolean): void {
  if (typeof result !== 'object' || result === null || result.offset === undefined) {
    throw new Fault(`read must return { offset }, where the next read starts, but returned ${describeValue(result)}.`, {
      hint: 'Pass each record to context.emit. The read of an unbounded source cannot be a generator.',
    });
  }
  if (result.watermark !== undefined && !hasEventTime) {
    throw new Fault('read returned a watermark, but the records have no event time.', {
      hint: 'Give the definition a function named timestamp.',
    });
  }
}

function millisecondsOf(time: unknown, rule: string): number {
  const ms = timeOfDated(time);
  if (typeof ms === 'number' && Math.abs(ms) < END_OF_TIME) return ms;
  throw new Fault(`${rule} a Date or epoch milliseconds, not ${describeValue(time)}.`, { fatal: true });
}
