/** For the runners that go through Apache Beam: `portable`, `flink` and `dataflow`. */
export interface BeamOptions {
  /** The job service, as `host:port`. With `flink`, a Flink job server to use instead of starting one. */
  readonly jobEndpoint?: string;
  /** Where workers run: on this machine, or on the engine's, started by a command or from an image. */
  readonly environment?: 'loopback' | 'process' | 'container';
  /** For `process`: what the engine's machines run. `millrace-worker` by default. */
  readonly workerCommand?: string;
  /** For `container`, which it makes the default. */
  readonly workerImage?: string;
  /** The name or address, and the port, at which workers reach this process. */
  readonly driverHost?: string;
  readonly driverPort?: number;
  /** Beam's own pipeline options, by their names in snake case. */
  readonly pipelineOptions?: Readonly<Record<string, string>>;
}
