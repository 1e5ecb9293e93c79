import { basename, dirname, join } from 'node:path';
import type { ShuffleFile } from '../../engine/task';
import { isGrouping, type Plan, type PlanNode } from '../../plan/nodes';
import { hasRetractions, windowingOf } from '../../plan/timing';

/** Smaller rounds cost little, and their files would be too many. */
const LEAST_RECORDS = 4096;
/** These bound the disk that it takes, and how long the round lasts that takes it all in. */
const MOST_BYTES = 256 * 2 ** 20;
const MOST_FILES = 512;

/** With the names of the files of each of the step's inputs. */
export interface SavedInput {
  readonly ports: readonly (readonly string[])[];
  readonly bytes: number;
  readonly earliestEnd: number;
}

/** Whether nothing but the watermark makes the node's windows fire or hold anything back, until they end. */
export function canDefer(plan: Plan, node: PlanNode): boolean {
  if (!isGrouping(node) || hasRetractions(plan, node.inputs)) return false;
  const { firing, timestamps } = windowingOf(plan, node.inputs[0]);
  return firing.onTime && !firing.early && !timestamps;
}

/**
 * The shuffle files that a grouping has yet to take into its state. While it catches up on a backlog and no window
 * ends, that gives no result, and doing it for many rounds at once changes each key's state only once.
 */
export class DeferredInput {
  /** No window of its elements ends before this. */
  earliestEnd: number;
  readonly #folder: string;
  #ports: string[][];
  #bytes: number;

  /** Only files in `folder` outlast their round. */
  constructor(folder: string, saved: SavedInput | undefined) {
    this.#folder = folder;
    this.#ports = saved?.ports.map((names) => names.map((name) => join(folder, name))) ?? [];
    this.#bytes = saved?.bytes ?? 0;
    this.earliestEnd = saved?.earliestEnd ?? Infinity;
  }

  get files(): string[] {
    return this.#ports.flat();
  }

  /** Keeps a round's input too, unless it is time to take all of it in. */
  offer(ports: readonly (readonly ShuffleFile[])[], watermark: number): boolean {
    const files = ports.flat();
    const sum = (numbers: readonly number[]): number => numbers.reduce((a, b) => a + b, 0);
    const bytes = this.#bytes + sum(files.flatMap(({ partitionBytes }) => partitionBytes));
    const earliestEnd = Math.min(this.earliestEnd, ...files.map((file) => file.earliestEnd ?? -Infinity));
    const isWorthIt = sum(files.map(({ records }) => records)) >= LEAST_RECORDS;
    const fits = bytes <= MOST_BYTES && this.files.length + files.length <= MOST_FILES;
    if (earliestEnd <= watermark || !isWorthIt || !fits || files.some(({ path }) => dirname(path) !== this.#folder))
      return false;
    [this.#ports, this.#bytes, this.earliestEnd] = [this.#with(ports), bytes, earliestEnd];
    return true;
  }

  /** Gives up the paths of each input's files, followed by those of this round. */
  take(ports: readonly (readonly ShuffleFile[])[]): string[][] {
    const paths = this.#with(ports);
    [this.#ports, this.#bytes, this.earliestEnd] = [[], 0, Infinity];
    return paths;
  }

  save(): SavedInput | undefined {
    const ports = this.#ports.map((paths) => paths.map((path) => basename(path)));
    return ports.length > 0 ? { ports, bytes: this.#bytes, earliestEnd: this.earliestEnd } : undefined;
  }

  #with(ports: readonly (readonly ShuffleFile[])[]): string[][] {
    return ports.map((files, port) => [...(this.#ports[port] ?? []), ...files.map(({ path }) => path)]);
  }
}
