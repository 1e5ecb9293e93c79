/** How to start a Spark application. */
export interface SparkOptions {
  /** As for `spark-submit`: `spark://host:7077`, `yarn`, `k8s://...`. By default, a local Spark on every core. */
  readonly master?: string;
  /** Spark's properties, as for `--conf`. */
  readonly conf?: Readonly<Record<string, string | number | boolean>>;
  /** More arguments for `spark-submit`, such as `['--queue', 'nightly']`. */
  readonly submitArgs?: readonly string[];
}
