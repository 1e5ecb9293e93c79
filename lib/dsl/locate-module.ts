import { existsSync, realpathSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { PipelineError } from '../base/errors';
import { isOwnFrame } from '../plan/call-site';
import type { PipelineIdentity } from '../plan/definition';

/** The functions that run a module's top level, in Node, Jest and Vitest. */
const EVALUATORS = /^(Module\._compile|_compile|run|_execModule|runModule|runInlinedModule)$/;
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
  const module = override === undefined ? definingModule(frames) : realFile(String(override));
  if (override !== undefined && module === undefined) {
    throw new PipelineError(
      `The pipeline's module, ${String(override)}, is no file.\nPass import.meta.url or __filename.`,
    );
  }
  const ordinal = pipelinesByModule.get(module) ?? 0;
  pipelinesByModule.set(module, ordinal + 1);
  return { module, ordinal };
}

/** The module whose top level led here, perhaps through a factory in another file; failing that, the caller's. */
function definingModule(frames: readonly NodeJS.CallSite[]): string | undefined {
  const isUsers = (frame: NodeJS.CallSite): boolean => {
    const file = frame.getFileName();
    return typeof file === 'string' && !file.startsWith('node:') && !isOwnFrame(file);
  };
  const frame = frames.find((candidate, at) => isUsers(candidate) && isTopLevel(candidate, frames[at + 1]));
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
