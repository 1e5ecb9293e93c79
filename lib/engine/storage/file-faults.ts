import { Fault } from '../../base/fault';

export function damagedFile(path: string, symptom: string): Fault {
  return new Fault(`The working file ${path} is damaged: ${symptom}.`, {
    hint: 'Run the job again. If this recurs, check the disk.',
    fatal: true,
  });
}

const NO_SPACE = 'Free some space, or choose a larger disk with --temp-dir.';
const HINTS: Readonly<Record<string, string>> = {
  ENOSPC: NO_SPACE,
  EDQUOT: NO_SPACE,
  EFBIG: NO_SPACE,
  ENOENT: 'Make sure that nothing clears the temporary folder while a job runs.',
  EMFILE: 'Raise the limit on open files (ulimit -n).',
};

/** Explains an error from the operating system. */
export function fileFault(action: 'read' | 'write', path: string, error: unknown): unknown {
  const { code, errno, message } = error as NodeJS.ErrnoException;
  if (code === undefined || errno === undefined) return error;
  const cause = code === 'ENOSPC' || code === 'EDQUOT' ? `the disk is full (${code})` : message;
  return new Fault(`Cannot ${action} the working file ${path}: ${cause}.`, {
    hint: HINTS[code] ?? 'Check the temporary folder, or choose another with --temp-dir.',
    cause: error,
    fatal: true,
  });
}
