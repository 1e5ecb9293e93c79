import type { JobStatistics } from './job-statistics';

/** Watches a job. What it throws becomes a process warning, and never fails the job. */
export interface Monitor {
  /** Called when the job starts, at intervals while it runs, and once when it has ended, however it ended. */
  update(statistics: JobStatistics): void;
  /** Milliseconds between updates. 1,000 by default. */
  readonly everyMs?: number;
  /** Samples step times from the first element on, rather than only in long jobs, and finds hot keys. */
  readonly detailed?: boolean;
  /** Lets element data into the statistics: hot keys, and the element that a step failed on. */
  readonly showData?: boolean;
}

/** What the command line can ask for beyond that. */
export interface ProfilingMonitor extends Monitor {
  readonly profiles?: readonly ('cpu' | 'heap')[];
  /** Called once the workers have left their profiles in `folder`, which is removed next. */
  collectProfiles?(folder: string): Promise<void>;
}
