import { basename, dirname, sep } from 'node:path';

const OWN_FOLDER = dirname(__dirname) + sep;
/** Generated code, and the linked library where it runs from its code cache. */
const OWN_SCRIPT = /(^|[ (])millrace:/;
const FRAME = /^\s*at (?:.*? \()?(?:async )?(.+?):(\d+):\d+\)?$/;

/** Where the user's code called Millrace. The stack is only formatted on demand, as source maps make that slow. */
export class CallSite {
  readonly #trace: { stack?: string } = {};

  constructor() {
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = 16;
    Error.captureStackTrace(this.#trace);
    Error.stackTraceLimit = limit;
  }

  /** As `movies.ts:21`. */
  get location(): string | undefined {
    for (const line of String(this.#trace.stack).split('\n')) {
      const frame = FRAME.exec(line);
      if (frame && !isOwnFrame(line) && !frame[1].startsWith('node:')) return `${fileName(frame[1])}:${frame[2]}`;
    }
    return undefined;
  }
}

/** Whether a path, or a line of a stack, is in Millrace's own code. */
export function isOwnFrame(text: string): boolean {
  return text.includes(OWN_FOLDER) || OWN_SCRIPT.test(text);
}

function fileName(pathOrUrl: string): string {
  return basename(pathOrUrl.startsWith('file:') ? decodeURIComponent(pathOrUrl.replace(/\?.*/, '')) : pathOrUrl);
}
