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
    const frames = framesOf(String(this.#trace.stack).split('\n'));
    const frame = frames.find(({ file }) => !isOwnFrame(file) && !file.startsWith('node:'));
    return frame && `${fileName(frame.file)}:${frame.line}`;
  }
}

/** The places that the lines of a stack name. A file may be a URL. */
export function framesOf(lines: readonly string[]): { file: string; line: number; column: number }[] {
  return lines.flatMap((text) => {
    const [, file, line, column] = FRAME.exec(text) ?? [];
    return file ? { file, line: Number(line), column: Number(column) } : [];
  });
}

/** Whether a path, or a line of a stack, is in Millrace's own code. */
export function isOwnFrame(text: string): boolean {
  return text.includes(OWN_FOLDER) || OWN_SCRIPT.test(text);
}

function fileName(pathOrUrl: string): string {
  return basename(pathOrUrl.startsWith('file:') ? decodeURIComponent(pathOrUrl.replace(/\?.*/, '')) : pathOrUrl);
}
