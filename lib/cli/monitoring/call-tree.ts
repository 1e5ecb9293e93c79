import type { Runtime } from 'node:inspector';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isOwnFrame } from '../../plan/call-site';

const ROOT_FRAME: Runtime.CallFrame = {
  functionName: '(root)',
  scriptId: '0',
  url: '',
  lineNumber: -1,
  columnNumber: -1,
};

export interface HotFunction {
  readonly name: string;
  /** As `movies.ts:21`. */
  readonly location: string;
  /** Milliseconds or bytes, with those of the libraries that it called. */
  readonly amount: number;
}

let nodesMade = 0;

/** The calls of any number of processes. The same function, called the same way, is one node. */
export class CallTree {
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
      const frame = payerOf(node.callFrame, callers.get(node));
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

function payerOf(frame: Runtime.CallFrame, caller: Runtime.CallFrame | undefined): Runtime.CallFrame | undefined {
  const path = pathOf(frame.url);
  if (path.startsWith('millrace:') || isOwnFrame(path)) return undefined;
  return /^(\/|[a-z]:\\)/i.test(path) && !/[\\/]node_modules[\\/]/.test(path) ? frame : caller;
}

function pathOf(url: string): string {
  return url.startsWith('file:') ? fileURLToPath(url) : url;
}
