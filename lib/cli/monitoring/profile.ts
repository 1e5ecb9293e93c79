import { readdir, readFile } from 'node:fs/promises';
import type { HeapProfiler, Profiler, Runtime } from 'node:inspector';
import { join, basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { ProfilingMonitor } from '../../driver/monitor/job-statistics';
import type { ProfileKind } from '../../engine/meter/statistics';
import { isOwnFrame } from '../../plan/call-site';
import type { ReportFile } from './report-file';

const FUNCTIONS_SHOWN = 5;
const NEVER_MS = 2 ** 30;

export interface ProfileSummary {
  readonly kind: ProfileKind;
  readonly file: string;
  /** How many processes it covers. One that was killed leaves no profile. */
  readonly workers: number;
  readonly hottest: readonly HotFunction[];
}

/** Gathers one kind of profile from every worker of every job of this command into one file. */
export class ProfileFile implements ProfilingMonitor {
  readonly profiles: readonly [ProfileKind];
  readonly everyMs = NEVER_MS;
  readonly #file: ReportFile;
  readonly #merged: MergedProfile;
  #workers = 0;

  constructor(kind: ProfileKind, file: ReportFile) {
    this.profiles = [kind];
    this.#file = file;
    this.#merged = kind === 'cpu' ? new MergedCpuProfile() : new MergedHeapProfile();
  }

  update(): void {}

  async collectProfiles(folder: string): Promise<void> {
    const names = (await readdir(folder)).filter((name) => name.endsWith(`.${this.profiles[0]}profile`));
    for (const name of names) {
      this.#merged.add(JSON.parse(await readFile(join(folder, name), 'utf8')) as never);
      this.#workers++;
    }
    if (names.length > 0) this.#file.write(JSON.stringify(this.#merged));
  }

  get summary(): ProfileSummary {
    const hottest = this.#merged.calls.usersFunctions.slice(0, FUNCTIONS_SHOWN);
    return { kind: this.profiles[0], file: this.#file.name, workers: this.#workers, hottest };
  }
}

/** The profiles of several processes, as one in the same format. */
interface MergedProfile {
  readonly calls: CallTree;
  add(profile: never): void;
  toJSON(): unknown;
}

/** Amounts are milliseconds. On the time axis, the workers come one after another. */
class MergedCpuProfile implements MergedProfile {
  readonly calls = new CallTree();
  readonly #samples: number[] = [];
  readonly #timeDeltas: number[] = [];

  add({ nodes, samples = [], timeDeltas = [] }: Profiler.Profile): void {
    const byId = new Map(nodes.map((node) => [node.id, node]));
    const merged = new Map([[nodes[0].id, this.calls]]);
    for (const [id, parent] of merged) {
      for (const child of byId.get(id)!.children ?? []) merged.set(child, parent.child(byId.get(child)!.callFrame));
    }
    samples.forEach((id, at) => {
      const node = merged.get(id)!;
      // The first delta is the profiler's own start.
      const microseconds = at === 0 ? 0 : Math.max(0, timeDeltas[at]);
      node.amount += microseconds / 1000;
      this.#samples.push(node.id);
      this.#timeDeltas.push(microseconds);
    });
  }

  toJSON(): Profiler.Profile {
    return {
      nodes: this.calls.nodes.map(({ id, callFrame, children }) => ({
        id,
        callFrame,
        children: [...children.values()].map((child) => child.id),
      })),
      startTime: 0,
      endTime: this.#timeDeltas.reduce((sum, delta) => sum + delta, 0),
      samples: this.#samples,
      timeDeltas: this.#timeDeltas,
    };
  }
}

type HeapNode = HeapProfiler.SamplingHeapProfileNode;

/** Amounts are bytes. */
class MergedHeapProfile implements MergedProfile {
  readonly calls = new CallTree();

  add({ head }: HeapProfiler.SamplingHeapProfile): void {
    const merged = new Map([[head, this.calls]]);
    for (const [node, sum] of merged) {
      sum.amount += node.selfSize;
      for (const child of node.children) merged.set(child, sum.child(child.callFrame));
    }
  }

  toJSON(): unknown {
    const nodeOf = ({ id, callFrame, amount, children }: CallTree): HeapNode & { id: number } => ({
      id,
      callFrame,
      selfSize: amount,
      children: [...children.values()].map(nodeOf),
    });
    return { head: nodeOf(this.calls), samples: [] };
  }
}

const ROOT_FRAME: Runtime.CallFrame = {
  functionName: '(root)',
  scriptId: '0',
  url: '',
  lineNumber: -1,
  columnNumber: -1,
};

interface HotFunction {
  readonly name: string;
  /** As `movies.ts:21`. */
  readonly location: string;
  /** Milliseconds or bytes, with those of the libraries that it called. */
  readonly amount: number;
}

let nodesMade = 0;

/** The calls of any number of processes. The same function, called the same way, is one node. */
class CallTree {
  readonly id = ++nodesMade;
  readonly callFrame: Runtime.CallFrame;
  readonly children = new Map<string, CallTree>();
  amount = 0;

  constructor(callFrame: Runtime.CallFrame = ROOT_FRAME) {
    this.callFrame = callFrame;
  }

  child(frame: Runtime.CallFrame): CallTree {
    const key = keyOf(frame);
    // A script's id means nothing outside its process.
    if (!this.children.has(key)) this.children.set(key, new CallTree({ ...frame, scriptId: '0' }));
    return this.children.get(key)!;
  }

  /** This node and all below it, parents first. */
  get nodes(): CallTree[] {
    const nodes: CallTree[] = [this];
    for (const node of nodes) nodes.push(...node.children.values());
    return nodes;
  }

  /** The user's own functions, costliest first. What Millrace does when they call it is not theirs. */
  get usersFunctions(): HotFunction[] {
    const found = new Map<string, HotFunction>();
    const callers = new Map<CallTree, Runtime.CallFrame | undefined>();
    for (const node of this.nodes) {
      const frame = ownerOf(node.callFrame, callers.get(node));
      node.children.forEach((child) => callers.set(child, frame));
      if (!frame || node.amount === 0) continue;
      found.set(keyOf(frame), {
        name: frame.functionName || '(anonymous)',
        location: `${basename(pathOf(frame.url))}:${frame.lineNumber + 1}`,
        amount: node.amount + (found.get(keyOf(frame))?.amount ?? 0),
      });
    }
    return [...found.values()].sort((a, b) => b.amount - a.amount);
  }
}

function keyOf({ functionName, url, lineNumber, columnNumber }: Runtime.CallFrame): string {
  return `${url}:${lineNumber}:${columnNumber} ${functionName}`;
}

function ownerOf(frame: Runtime.CallFrame, caller: Runtime.CallFrame | undefined): Runtime.CallFrame | undefined {
  const path = pathOf(frame.url);
  if (path.startsWith('millrace:') || isOwnFrame(path)) return undefined;
  return /^(\/|[a-z]:\\)/i.test(path) && !/[\\/]node_modules[\\/]/.test(path) ? frame : caller;
}

function pathOf(url: string): string {
  return url.startsWith('file:') ? fileURLToPath(url) : url;
}
