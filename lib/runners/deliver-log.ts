import { Console } from 'node:console';
import { redact } from '../plan/redact';
import type { Submission } from '../driver/runner';
import type { LogEntry } from '../driver/result';

/** Unlike the stream itself, a console does not crash the host when stderr has been closed. */
let stderr: Console | undefined;

/** Gives the host what was printed in another process. `origin` labels a line that no step printed. */
export function deliverLog(
  { compiled, settings }: Submission,
  { step, level, message: raw }: LogEntry,
  origin: string,
): void {
  const message = redact(raw, compiled.plan);
  if (settings.onLog) settings.onLog({ step, level, message });
  else (stderr ??= new Console(process.stderr)).log('[%s] %s', step ?? origin, message);
}
