import type { TaskStatistics } from '../../engine/meter/statistics';
import type { Span, WorkerStatistics, Moment } from './job-statistics';

const MOST_SPANS = 400;
const SPANS_AFTER_THINNING = 300;
const MOST_WORKERS = 128;

interface WorkerRecord {
  spans: Span[];
  memoryBytes: number;
  latestBytes: number;
}

/** What each worker did when, in bounded space: in a long job neighbours merge, and then the oldest go. */
export class Timeline {
  readonly #workers = new Map<string, WorkerRecord>();

  /** What the workers held when they were last heard from. */
  get memoryBytes(): number {
    return [...this.#workers.values()].reduce((sum, record) => sum + record.latestBytes, 0);
  }

  hear({ worker, memoryBytes }: TaskStatistics): void {
    if (!this.#workers.has(worker)) this.#workers.set(worker, { spans: [], memoryBytes, latestBytes: 0 });
    const record = this.#workers.get(worker)!;
    record.memoryBytes = Math.max(record.memoryBytes, (record.latestBytes = memoryBytes));
    if (this.#workers.size > MOST_WORKERS) this.#forgetIdlest(worker);
  }

  add(worker: string, span: Span): void {
    const record = this.#workers.get(worker);
    if (!record) return;
    if (span.outcome === 'lost') record.latestBytes = 0;
    if (record.spans.push(span) > MOST_SPANS) record.spans = merged(record.spans).slice(-SPANS_AFTER_THINNING);
  }

  workers(open: readonly (readonly [worker: string, span: Span])[]): WorkerStatistics[] {
    return [...this.#workers].map(([name, { spans, memoryBytes }]) => ({
      name,
      memoryBytes,
      spans: [...spans, ...open.filter(([worker]) => worker === name).map(([, span]) => span)],
    }));
  }

  #forgetIdlest(except: string): void {
    const lastEnd = (record: WorkerRecord): number => record.spans.at(-1)?.to ?? Number.MAX_VALUE;
    const others = [...this.#workers].filter(([worker]) => worker !== except);
    this.#workers.delete(others.sort(([, a], [, b]) => lastEnd(a) - lastEnd(b))[0][0]);
  }
}

/** Joins tasks of one stage that followed each other with no pause to speak of. */
function merged(spans: readonly Span[]): Span[] {
  const result: Span[] = [];
  for (const span of spans) {
    const last = result.at(-1);
    const follows = last?.stage === span.stage && span.from - last.to <= (span.to - span.from) / 4;
    if (follows && last.outcome === 'done' && span.outcome === 'done') {
      result[result.length - 1] = { ...last, to: span.to, tasks: last.tasks + span.tasks };
    } else result.push(span);
  }
  return result;
}

const MOST_MOMENTS = 240;
const FIRST_GAP_MS = 100;

/** The whole of a job's course in a bounded number of moments. Each time that it is full, it halves its resolution. */
export class History {
  #moments: Moment[] = [];
  /** What has happened since the last of them. */
  #latest: Moment | undefined;
  #gapMs = FIRST_GAP_MS;

  get moments(): Moment[] {
    return this.#latest ? [...this.#moments, this.#latest] : [...this.#moments];
  }

  add(moment: Moment): void {
    this.#latest = this.#latest ? joined(this.#latest, moment) : moment;
    if (moment.at - (this.#moments.at(-1)?.at ?? -Infinity) < this.#gapMs) return;
    this.#moments.push(this.#latest);
    this.#latest = undefined;
    if (this.#moments.length <= MOST_MOMENTS) return;
    const all = this.#moments;
    this.#moments = all.flatMap((later, at) => (at === 0 ? [later] : at % 2 ? [] : [joined(all[at - 1], later)]));
    this.#gapMs = (moment.at - all[0].at) / (MOST_MOMENTS / 2);
  }
}

function joined(earlier: Moment, later: Moment): Moment {
  const lags = [earlier.lagMs, later.lagMs].filter((lag) => lag !== undefined);
  return {
    ...later,
    memoryBytes: Math.max(earlier.memoryBytes, later.memoryBytes),
    lagMs: lags.length > 0 ? Math.max(...lags) : undefined,
  };
}
