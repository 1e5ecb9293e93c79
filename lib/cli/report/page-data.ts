import type { JobStatistics } from '../../driver/monitor/job-statistics';

/** What the page is drawn from. It is in the file as JSON, and the live page gets it again and again. */
export interface PageData {
  readonly version: 1;
  readonly live: boolean;
  readonly showData: boolean;
  /** A script may run several. */
  readonly jobs: readonly JobStatistics[];
}
