import type { Watched } from '../parcels';
import { News } from './news';

const WATCH_MS = 5000;
/** A worker that has not asked for this long has probably gone. */
const SILENCE_MS = 3 * WATCH_MS;

interface Member {
  answers: Watched['answers'][number][];
  heardAt: number;
}

/** The Beam workers that have joined a run. The driver cannot call them, so each keeps asking for news. */
export class Members {
  readonly #members = new Map<string, Member>();
  readonly #news = new News();
  readonly #gone: (worker: string) => void;
  isOver = false;

  constructor(gone: (worker: string) => void) {
    this.#gone = gone;
  }

  join(worker: string): void {
    this.#members.set(worker, { answers: [], heardAt: performance.now() });
  }

  answer(worker: string, process: number, text: string): void {
    this.#members.get(worker)?.answers.push([process, text]);
    this.#news.announce();
  }

  async watch(worker: string): Promise<Watched> {
    const member = this.#members.get(worker);
    if (!member) return { isOver: true, answers: [] };
    member.heardAt = performance.now();
    this.#forgetSilent();
    await this.#news.until(() => this.isOver || member.answers.length > 0, WATCH_MS);
    return { isOver: this.isOver, answers: member.answers.splice(0) };
  }

  leave(worker: string): void {
    this.#members.delete(worker);
    this.#gone(worker);
    this.#news.announce();
  }

  /** Has the workers tear down, and waits for those that are still there. */
  async dismiss(): Promise<void> {
    this.isOver = true;
    this.#news.announce();
    do this.#forgetSilent();
    while (!(await this.#news.until(() => this.#members.size === 0, 500)));
  }

  /** Either end may only have been held up, so a silent worker loses its permits, but stays in while the run lasts. */
  #forgetSilent(): void {
    for (const [worker, { heardAt }] of this.#members) {
      if (performance.now() - heardAt <= SILENCE_MS) continue;
      if (this.isOver) this.leave(worker);
      else this.#gone(worker);
    }
  }
}
