import type { Moment } from './job-statistics';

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
