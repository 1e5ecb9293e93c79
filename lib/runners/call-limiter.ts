import type { CallLimits } from '../plan/element-fn';
import type { NodeId } from '../plan/nodes';

/** Timers are coarser than the gaps of a high rate, which is therefore kept on average over this long. */
const TIMER_GRAIN_MS = 4;

interface CallQueue {
  readonly limits: CallLimits;
  readonly waiting: ((release: () => void) => void)[];
  active: number;
  nextStart: number;
  timer?: NodeJS.Timeout;
}

/** Keeps each step's calls within its limits over the whole job, first come first served. */
export class CallLimiter {
  readonly #queues = new Map<NodeId, CallQueue>();
  #closed = false;

  acquire(node: NodeId, limits: CallLimits): Promise<() => void> {
    const queue = this.#queues.get(node) ?? { limits, waiting: [], active: 0, nextStart: 0 };
    this.#queues.set(node, queue);
    return new Promise((resolve) => {
      if (this.#closed) return;
      queue.waiting.push(resolve);
      this.#serve(queue);
    });
  }

  /** Those who still wait, or ask later, are never served. */
  close(): void {
    this.#closed = true;
    for (const queue of this.#queues.values()) {
      clearTimeout(queue.timer);
      queue.waiting.length = 0;
    }
  }

  #serve(queue: CallQueue): void {
    const { concurrency, intervalMs } = queue.limits;
    while (queue.waiting.length > 0 && queue.active < concurrency && !queue.timer) {
      const now = performance.now();
      if (now < queue.nextStart) {
        queue.timer = setTimeout(
          () => {
            queue.timer = undefined;
            this.#serve(queue);
          },
          Math.ceil(queue.nextStart - now),
        );
        return;
      }
      queue.nextStart =
        Math.max(queue.nextStart, intervalMs < TIMER_GRAIN_MS ? now - TIMER_GRAIN_MS : now) + intervalMs;
      queue.active++;
      queue.waiting.shift()!(this.#releaseOnce(queue));
    }
  }

  #releaseOnce(queue: CallQueue): () => void {
    let released = false;
    return () => {
      if (released) return;
      released = true;
      queue.active--;
      this.#serve(queue);
    };
  }
}
