import { Fault } from '../../base/fault';
import { parseDuration } from '../../base/quantity';
import { redact } from '../../plan/redact';
import type { Discovery, ReadOutcome, SourceWatcher, SplitStart, WatchContext } from '../../plan/unbounded-source';
import { describeValue } from '../../schema/mismatch';
import { listOfSplits } from '../custom/define-source';
import type { Secrets } from '../custom/identity';
import { plainJson } from '../custom/plain-json';
import type { UnboundedSourceDefinition, UnboundedSplit } from './definition';
import { type ReadPayload, isSame, outcomeAt, type EmptyRead, type Position, type SplitWithId } from './offset-reader';
import { IdleTimeout } from './options';

type Ids = readonly string[];

export const USUAL_POLL_MS = 100;
const CREDENTIAL_FIELD = /(?:password|secret|token|api[_-]?key|authorization|credentials?)":/i;

/** The driver's side of a user's unbounded source. It remembers which splits were listed, so that each is read once. */
export class CustomWatcher<R, Offset> implements SourceWatcher<SplitWithId<R>, Position<Offset>, Ids, ReadPayload> {
  readonly close: () => Promise<void>;
  readonly #definition: UnboundedSourceDefinition<unknown, R, Offset>;
  readonly #secrets: Secrets;
  readonly #context: WatchContext<Ids>;
  readonly #idle: IdleTimeout;
  /** Where each split is, and since when. */
  readonly #progress = new Map<string, { readonly offset: Offset; readonly since: number }>();
  readonly #acknowledged = new Map<string, Offset>();
  /** As they were last listed, for the splits that are stored without. */
  readonly #restrictions = new Map<string, R>();
  #latest = new Map<string, Offset | undefined>();
  #listedAt = -Infinity;
  #isComplete = false;
  #ids: Ids;

  constructor(
    definition: UnboundedSourceDefinition<unknown, R, Offset>,
    secrets: Secrets,
    context: WatchContext<Ids>,
    release: () => Promise<void>,
  ) {
    this.#definition = definition;
    this.#secrets = secrets;
    this.#context = context;
    this.#idle = new IdleTimeout(definition.endAfterIdle);
    this.#ids = context.memory ?? [];
    this.close = release;
  }

  async discover(): Promise<Discovery<SplitWithId<R>, Position<Offset>, Ids>> {
    const known = new Set(this.#ids);
    const listed = await this.#list();
    const fresh = listed.filter(({ id }) => !known.has(id));
    if (fresh.length > 0) this.#idle.sawProgress();
    if (fresh.length > 0 || listed.length !== known.size) this.#ids = listed.map(({ id }) => id);
    const splits = fresh.map(({ id, restriction, offset }) => ({
      id,
      split: this.#storable(id, plainJson(restriction, 'A restriction')),
      offset: { offset: plainJson(offset, 'An offset') },
    }));
    this.#isComplete = this.#definition.fixedSplits === true || this.#idle.hasExpired;
    return { splits, memory: this.#ids, complete: this.#isComplete };
  }

  async fetch(
    split: SplitWithId<R>,
    position: Position<Offset>,
  ): Promise<{ payload: ReadPayload } | ReadOutcome<Position<Offset>>> {
    const { id } = split;
    const { pollEvery, timestamp } = this.#definition;
    const { offset } = position;
    const now = performance.now();
    const before = this.#progress.get(id);
    const hasMoved = !before || !isSame(before.offset, offset);
    const sawProgress = (): void => {
      this.#progress.set(id, { offset, since: now });
      this.#idle.sawProgress();
    };
    if (hasMoved) sawProgress();
    // Discoveries stop once no more splits can come, but `latest` still moves.
    if (this.#isComplete && now - this.#listedAt >= (parseDuration(pollEvery) ?? USUAL_POLL_MS) / 2) await this.#list();
    const outlook = this.#definition.outlook?.(this.#restrictionOf(split), offset);
    if (outlook === 'delayed') sawProgress();
    const ifEmpty: EmptyRead =
      outlook && outlook !== 'nothing'
        ? { status: outlook === 'gone' ? 'ended' : 'caughtUp' }
        : this.#emptyRead(position, hasMoved ? 0 : now - before.since);
    if (outlook ? outlook === 'data' : !isSame(offset, this.#latest.get(id))) {
      return { payload: { ifEmpty, ...(split.isWithheld && { restriction: this.#restrictionOf(split) }) } };
    }
    return outcomeAt(position, ifEmpty, timestamp !== undefined);
  }

  async acknowledge(
    splits: readonly (SplitStart<SplitWithId<R>, Position<Offset>> & { ended: boolean })[],
  ): Promise<void> {
    const { acknowledge, acknowledgeAll } = this.#definition;
    // A resumed job can be stopped before its first listing, which has what the checkpoint lacks.
    const needsListing = acknowledgeAll || (acknowledge && splits.some(({ split }) => split.isWithheld));
    if (needsListing && splits.length > 0 && this.#listedAt === -Infinity) await this.#list();
    if (acknowledgeAll && splits.some(({ id, offset }) => !isSame(this.#acknowledged.get(id), offset.offset))) {
      const live = splits.filter(({ ended }) => !ended);
      const all = live.map(({ id, split, offset: { offset } }) => ({
        id,
        restriction: this.#restrictionOf(split),
        offset,
      }));
      await this.#secrets.guard(() => acknowledgeAll(all, this.#context.signal));
    }
    for (const { id, split, offset: position, ended } of splits) {
      if (!isSame(this.#acknowledged.get(id), position.offset)) {
        await this.#secrets.guard(() => this.#definition.acknowledge?.(this.#restrictionOf(split), position.offset));
        this.#acknowledged.set(id, position.offset);
      }
      if (ended) for (const table of [this.#acknowledged, this.#progress, this.#restrictions]) table.delete(id);
    }
  }

  #storable(id: string, restriction: R): SplitWithId<R> {
    const text = JSON.stringify(restriction) ?? '';
    const isClean = this.#secrets.hideIn(redact(text, this.#context)) === text && !CREDENTIAL_FIELD.test(text);
    return isClean ? { id, restriction } : { id, isWithheld: true };
  }

  #restrictionOf({ id, restriction, isWithheld }: SplitWithId<R>): R {
    if (!isWithheld) return restriction as R;
    if (this.#restrictions.has(id)) return plainJson(this.#restrictions.get(id)!, 'A restriction');
    throw new Fault(`The split ${describeValue(id)} has not ended, but split no longer lists it.`, {
      hint: 'Its restriction holds a credential, so the checkpoint does not have it. List a split until it ends.',
    });
  }

  #emptyRead({ watermark }: Position<Offset>, quietMs: number): EmptyRead {
    const { idleAfter, maxDelay } = this.#definition;
    if (this.#idle.hasExpired) return { status: 'endedForNow' };
    if (quietMs < (parseDuration(idleAfter) ?? Infinity)) return { status: 'caughtUp' };
    if (watermark === undefined) return { status: 'idle' };
    const byTheClock = Date.now() - (parseDuration(maxDelay) ?? 0);
    return { status: 'idle', watermark: Math.max(watermark, Math.min(watermark + Math.floor(quietMs), byTheClock)) };
  }

  async #list(): Promise<UnboundedSplit<R, Offset>[]> {
    const { signal, files } = this.#context;
    const context = { known: new Set(this.#ids), signal, files };
    const listed = await this.#secrets.guard(async () => checkSplits(await this.#definition.split(context)));
    this.#latest = new Map(listed.map(({ id, latest }) => [id, plainJson(latest, 'An offset')]));
    for (const { id, restriction } of listed) {
      const hasEnded = this.#listedAt > -Infinity && context.known.has(id) && !this.#restrictions.has(id);
      if (!hasEnded) this.#restrictions.set(id, restriction);
    }
    this.#listedAt = performance.now();
    this.#idle.polled();
    return listed;
  }
}

function checkSplits<R, Offset>(splits: Iterable<UnboundedSplit<R, Offset>>): UnboundedSplit<R, Offset>[] {
  const ids = new Set<string>();
  return listOfSplits(splits).map((split) => {
    if (typeof split?.id !== 'string' || split.offset === undefined) {
      throw new Fault(
        `A split must be an object such as { id: 'a', restriction, offset }, but is ${describeValue(split)}.`,
      );
    }
    if (ids.has(split.id)) throw new Fault(`split listed two splits with the id ${describeValue(split.id)}.`);
    ids.add(split.id);
    return split;
  });
}
