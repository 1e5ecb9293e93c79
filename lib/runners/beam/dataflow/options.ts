/** For `runner: 'dataflow'`, which also needs `beam.workerImage`. It uses Application Default Credentials. */
export interface DataflowOptions {
  /** Runs and pays for the job. It is required, as are `region` and `stagingLocation`. */
  readonly project?: string;
  readonly region?: string;
  /** A `gs://` folder. Each job has one of its own in it, for its program and its workers' messages. */
  readonly stagingLocation?: string;
  /** Such as `n2-standard-4`. Each core runs one worker process. */
  readonly machineType?: string;
  /** How many machines the job starts with. */
  readonly numWorkers?: number;
  /** The most machines that autoscaling may use. */
  readonly maxWorkers?: number;
  /** `false` keeps `numWorkers` machines. */
  readonly autoscaling?: boolean;
  readonly diskSizeGb?: number;
  /** The email address of the account that workers act as. Compute Engine's by default. */
  readonly serviceAccount?: string;
  readonly network?: string;
  /** As `regions/REGION/subnetworks/NAME`, or its whole URL. */
  readonly subnetwork?: string;
  /** `false` gives the machines private addresses only. */
  readonly publicIps?: boolean;
  /** In place of `https://dataflow.googleapis.com`. */
  readonly apiEndpoint?: string;
}
