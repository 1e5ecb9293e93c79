import type { CallLimits } from '../plan/element-fn';
import type { NodeId } from '../plan/nodes';

/** Timers are coarser than the gaps of a high rate, which is therefore kept on average over this long. */
const TIMER_GRAIN_MS = 4;

interface Line {
  readonly limits: CallLimits;
  readonly waiting: ((release: () => void) => void)[];
  active: number;
  nextStart: number;
  timer?: NodeJS.Timeout;
}

/** Keeps each step's calls within its limits over the whole job, first come first served. */
export class CallLimiter {
  readonly #lines = new Map<NodeId, Line>();
  #closed = false;

  acquire(node: NodeId, limits: CallLimits): Promise<() => void> {
    const line = this.#lines.get(node) ?? { limits, waiting: [], active: 0, nextStart: 0 };
    this.#lines.set(node, line);
    return new Promise((resolve) => {
      if (this.#closed) return;
      line.waiting.push(resolve);
      this.#serve(line);
    });
  }

  /** Those who still wait, or ask later, are never served. */
  close(): void {
    this.#closed = true;
    for (const line of this.#lines.values()) {
      clearTimeout(line.timer);
      line.waiting.length = 0;
    }
  }

  #serve(line: Line): void {
    const { concurrency, intervalMs } = line.limits;
    while (line.waiting.length > 0 && line.active < concurrency && !line.timer) {
      const now = performance.now();
      if (now < line.nextStart) {
        line.timer = setTimeout(
          () => {
            line.timer = undefined;
            this.#serve(line);
          },
          Math.ceil(line.nextStart - now),
        );
        return;
      }
      line.nextStart = Math.max(line.nextStart, intervalMs < TIMER_GRAIN_MS ? now - TIMER_GRAIN_MS : now) + intervalMs;
      line.active++;
      line.waiting.shift()!(this.#releaseOnce(line));
    }
  }

  #releaseOnce(line: Line): () => void {
    let released = false;
    return () => {
      if (released) return;
      released = true;
      line.active--;
      this.#serve(line);
    };
  }
}
