import type { Progress } from '../runners/settings';

const REDRAW_MS = 100;
const CLEAR_LINE = '\r\x1b[K';

/** One line on a terminal that says how far the job is. Anywhere else it prints nothing. */
export class ProgressLine {
  readonly #stream: NodeJS.WriteStream;
  #drawnAt = -Infinity;
  #pending: NodeJS.Timeout | undefined;

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
  }

  update(progress: Progress): void {
    if (!this.#stream.isTTY || process.env.TERM === 'dumb') return;
    clearTimeout(this.#pending);
    const wait = this.#drawnAt + REDRAW_MS - performance.now();
    if (wait > 0) this.#pending = setTimeout(() => this.#draw(progress), wait).unref();
    else this.#draw(progress);
  }

  clear(): void {
    clearTimeout(this.#pending);
    if (this.#drawnAt > -Infinity) this.#stream.write(CLEAR_LINE);
  }

  #draw({ stages }: Progress): void {
    const done = stages.filter(({ state }) => state === 'done').length;
    const running = stages.filter(({ state }) => state === 'running');
    const parts = running.map(({ name, tasks, tasksDone }) => `${tasksDone}/${tasks} ${name}`);
    const line = [`${done}/${stages.length} stages`, ...parts].join(' | ');
    // The cursor goes back to the start, so that whatever else is printed overwrites the line instead of following it.
    this.#stream.write(`${CLEAR_LINE}${line.slice(0, (this.#stream.columns || 80) - 1)}\r`);
    this.#drawnAt = performance.now();
  }
}
