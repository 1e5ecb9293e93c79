import { existsSync, readdirSync, readFileSync } from 'node:fs';

export const MEMORY_MEASURE =
  'the peak, sampled every 20 ms, of resident memory over the whole process tree: ' +
  'the sum of RssAnon and RssShmem, plus the largest RssFile, so that a shared binary counts once';

const SAMPLE_MILLISECONDS = 20;

function readStatus(pid: number): string {
  try {
    return readFileSync(`/proc/${pid}/status`, 'latin1');
  } catch {
    return ''; // It has just exited.
  }
}

function statusField(status: string, name: string): number {
  const at = status.indexOf(`\n${name}:`);
  return at < 0 ? 0 : parseInt(status.slice(at + name.length + 2), 10);
}

function runningPids(): number[] {
  return readdirSync('/proc').map(Number).filter(Number.isInteger);
}

/**
 * Watches the memory of a process and its descendants. It reads the kernel's counters, not `smaps`, whose walk of the
 * page tables would slow the process that it measures.
 */
export class TreeMemory {
  readonly #tree: Set<number>;
  readonly #seen = new Set<number>();
  readonly #timer: NodeJS.Timeout | undefined;
  #peakKilobytes = 0;
  #processPeakKilobytes = 0;

  constructor(root: number) {
    this.#tree = new Set([root]);
    if (existsSync('/proc/self/status')) this.#timer = setInterval(() => this.#sample(), SAMPLE_MILLISECONDS);
  }

  /** The peak in bytes, unless there is no /proc or the process ended before the first sample. */
  stop(): number | undefined {
    clearInterval(this.#timer);
    return this.#peakKilobytes * 1024 || undefined;
  }

  /** The most that any one process has held, in bytes, by the kernel's own high-water mark. */
  get processPeak(): number | undefined {
    return this.#processPeakKilobytes * 1024 || undefined;
  }

  #adoptNewDescendants(): void {
    const parents = new Map<number, number>();
    for (const pid of runningPids()) {
      if (!this.#seen.has(pid)) parents.set(pid, statusField(readStatus(pid), 'PPid'));
      this.#seen.add(pid);
    }
    // A Set's iterator visits what is added meanwhile, which reaches grandchildren.
    for (const member of this.#tree) {
      for (const [pid, parent] of parents) if (parent === member) this.#tree.add(pid);
    }
  }

  #sample(): void {
    this.#adoptNewDescendants();
    let own = 0;
    let mapped = 0;
    for (const pid of this.#tree) {
      const status = readStatus(pid);
      own += statusField(status, 'RssAnon') + statusField(status, 'RssShmem');
      mapped = Math.max(mapped, statusField(status, 'RssFile'));
      this.#processPeakKilobytes = Math.max(this.#processPeakKilobytes, statusField(status, 'VmHWM'));
    }
    this.#peakKilobytes = Math.max(this.#peakKilobytes, own + mapped);
  }
}
