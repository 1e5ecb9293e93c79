import { existsSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { PipelineError } from '../base/errors';
import { currentMark, type Mark } from '../loading/bundles';
import { findUp } from '../loading/project';
import { isOwnFrame } from '../plan/call-site';
import type { PipelineIdentity } from '../plan/definition';

/** The functions that run a module's top level, in Node, Jest and Vitest. */
const EVALUATORS = /^(Module\._compile|_compile|run|_execModule|runModule|_?runInlinedModule)$/;
const pipelinesByModule = new Map<string | undefined, number>();

/** The frames above `boundary`, as V8 has them: with real paths, whatever source maps say. */
export function framesAbove(boundary: (...args: never[]) => unknown, limit: number): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: unknown } = {};
  try {
    Error.prepareStackTrace = (_, frames): NodeJS.CallSite[] => frames;
    Error.stackTraceLimit = limit;
    Error.captureStackTrace(holder, boundary);
    return Array.isArray(holder.stack) ? holder.stack : [];
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

/** Names the pipeline that is being defined now, in a way that a worker arrives at too. */
export function identify(frames: readonly NodeJS.CallSite[], override: string | URL | undefined): PipelineIdentity {
  const mark = currentMark();
  if (mark) return { module: entryOf(mark, frames), ordinal: mark.defined++ };
  const module = override === undefined ? definingModule(frames) : realFile(String(override));
  if (override !== undefined && module === undefined) {
    throw new PipelineError(
      `The pipeline's module, ${String(override)}, is no file.\nPass import.meta.url or __filename.`,
    );
  }
  const ordinal = pipelinesByModule.get(module) ?? 0;
  pipelinesByModule.set(module, ordinal + 1);
  return { module, ordinal, isNamed: override !== undefined };
}

/** In a bundle that Millrace's plugin made, workers import the entry that it built beside it. */
function entryOf({ entry }: Mark, frames: readonly NodeJS.CallSite[]): string {
  const bundle = frames
    .filter(isUsers)
    .map((frame) => realFile(frame.getFileName()!))
    .find(Boolean);
  const file = bundle && findUp(entry, dirname(bundle));
  if (file) return realpathSync(file);
  throw new PipelineError(`${bundle} needs ${entry}, which was built beside it.\nDeploy the whole output folder.`);
}

function isUsers(frame: NodeJS.CallSite): boolean {
  const file = frame.getFileName();
  return typeof file === 'string' && !file.startsWith('node:') && !isOwnFrame(file);
}

/** The module whose top level led here, perhaps through a factory in another file; failing that, the caller's. */
function definingModule(frames: readonly NodeJS.CallSite[]): string | undefined {
  // Vitest awaits each import, so the rest of a top level runs from the queue of microtasks.
  const calls = frames.filter((frame) => !/^(node:internal\/process\/task_queues|)$/.test(frame.getFileName() ?? ''));
  const frame = calls.find((candidate, at) => isUsers(candidate) && isTopLevel(candidate, calls[at + 1]));
  const file = (frame ?? frames.find(isUsers))?.getFileName();
  return file ? realFile(file) : undefined;
}

function isTopLevel(frame: NodeJS.CallSite, caller: NodeJS.CallSite | undefined): boolean {
  if (frame.getEnclosingLineNumber() === 1 && frame.getEnclosingColumnNumber() === 1 && !frame.getFunctionName())
    return true;
  const fromLoader = /^node:internal\/modules|jest-runtime|vite/.test(caller?.getFileName() ?? '');
  return fromLoader && EVALUATORS.test(caller?.getFunctionName() ?? '');
}

function realFile(pathOrUrl: string): string | undefined {
  const path = pathOrUrl.startsWith('file:') ? fileURLToPath(pathOrUrl) : pathOrUrl;
  return isAbsolute(path) && existsSync(path) ? realpathSync(path) : undefined;
}
