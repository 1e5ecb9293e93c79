import type { JobStatistics } from '../../driver/monitor/job-statistics';
import type { LogEntry } from '../../driver/result';
import type { Summary } from './summary';

/** One way of telling the user, on stderr, how jobs are doing. */
export interface Display {
  /** How often it wants `progress`. */
  readonly everyMs: number;
  /** Called for the last time with a job that has ended. */
  progress(statistics: JobStatistics): void;
  summary(summary: Summary): void;
  notice(message: string): void;
  /** These two are for a display that cannot have plain text among its output. */
  readonly log?: (entry: LogEntry) => void;
  readonly error?: (message: string, exitCode: number) => void;
}
