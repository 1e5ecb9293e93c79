import type { TaskStatistics } from '../../engine/meter/statistics';
import type { Span, WorkerStatistics } from './job-statistics';

const MOST_SPANS = 400;
const SPANS_AFTER_THINNING = 300;
const MOST_WORKERS = 128;

interface Lane {
  spans: Span[];
  memoryBytes: number;
  latestBytes: number;
}

/** What each worker did when, in bounded space: in a long job neighbours merge, and then the oldest go. */
export class Timeline {
  readonly #lanes = new Map<string, Lane>();

  /** What the workers held when they were last heard from. */
  get memoryBytes(): number {
    return [...this.#lanes.values()].reduce((sum, lane) => sum + lane.latestBytes, 0);
  }

  hear({ worker, memoryBytes }: TaskStatistics): void {
    if (!this.#lanes.has(worker)) this.#lanes.set(worker, { spans: [], memoryBytes, latestBytes: 0 });
    const lane = this.#lanes.get(worker)!;
    lane.memoryBytes = Math.max(lane.memoryBytes, (lane.latestBytes = memoryBytes));
    if (this.#lanes.size > MOST_WORKERS) this.#forgetIdlest(worker);
  }

  add(worker: string, span: Span): void {
    const lane = this.#lanes.get(worker);
    if (!lane) return;
    if (span.outcome === 'lost') lane.latestBytes = 0;
    if (lane.spans.push(span) > MOST_SPANS) lane.spans = merged(lane.spans).slice(-SPANS_AFTER_THINNING);
  }

  workers(open: readonly (readonly [worker: string, span: Span])[]): WorkerStatistics[] {
    return [...this.#lanes].map(([name, { spans, memoryBytes }]) => ({
      name,
      memoryBytes,
      spans: [...spans, ...open.filter(([worker]) => worker === name).map(([, span]) => span)],
    }));
  }

  #forgetIdlest(except: string): void {
    const lastEnd = (lane: Lane): number => lane.spans.at(-1)?.to ?? Number.MAX_VALUE;
    const others = [...this.#lanes].filter(([worker]) => worker !== except);
    this.#lanes.delete(others.sort(([, a], [, b]) => lastEnd(a) - lastEnd(b))[0][0]);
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
