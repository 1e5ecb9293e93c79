/** For `runner: 'flink'`. */
export interface FlinkOptions {
  /** The address of a cluster's REST API and page, such as `host:8081`. By default, a local Flink is started. */
  readonly master?: string;
  /** A folder of the jars of Beam's Flink runner, or its job server's one jar. By default, `FLINK_JARS`. */
  readonly jars?: string;
  /**
   * Where Flink keeps the checkpoints and savepoints of a stream that has a `checkpointDir`: a path or URL that all its
   * machines reach. By default, the cluster's `execution.checkpointing.dir`, or for a local Flink the `checkpointDir`.
   */
  readonly stateDir?: string;
  /** A savepoint or checkpoint of Flink's to resume from, in place of the one that `checkpointDir` names. */
  readonly savepoint?: string;
  /** Flink's configuration for this job, such as `{ 'state.backend.type': 'rocksdb' }`. */
  readonly conf?: Readonly<Record<string, string>>;
}
