export type { ClassCoder, Coder } from './coders/coder';
export { coder } from './transforms/coders';
export type { DeadLetters, PCollection } from './dsl/collection';
export { combiners } from './dsl/combiners';
export { output, type DoFn, type DoFnContext, type Output, type RouteContext, type RouteFn } from './dsl/do-fn';
export { option, type FeedOption, type Option } from './dsl/options/option';
export { isWorker, pipeline, type Job } from './dsl/pipeline';
export type { PipelineRoot } from './dsl/pipeline-root';
export type { SideInput } from './transforms/views';
export type { BuiltInCombiner, Combiner } from './dsl/combiners';
export type { Duration, Stored } from './dsl/types/elements';
export { AbortError, JobError, MillraceError, PipelineError, QueueFullError, UsageError } from './base/errors';
export type { FileInfo, FileSystem } from './fs/systems/file-system';
export type { Files } from './fs/systems/files';
export { csv, type CsvOptions } from './connectors/files/csv';
export { defineSink } from './connectors/custom/define-sink';
export { defineSource } from './connectors/custom/define-source';
export type { ReadContext } from './connectors/custom/custom-reader';
export { deadLetterFile } from './connectors/dead-letters/dead-letter-file';
export { jsonl, type JsonlOptions } from './connectors/files/jsonl';
export { text, type TextOptions } from './connectors/files/text';
export type { UnboundedReadContext } from './connectors/unbounded/definition';
export type { OutputFile } from './connectors/whole-files/writing';
export type { DeadLetter, Metrics, StepContext } from './plan/context';
export type { Sink } from './plan/sink';
export type { Source, SplitContext } from './plan/source';
export type {
  Blocks as ClusterBlocks,
  Capability as ClusterCapability,
  ClusterJob,
  ClusterRunner,
  ClusterSession,
  ClusterStage,
  ClusterTask,
} from './runners/cluster/cluster-runner';
export { createPool, type Pool } from './runners/local/pool';
export type { JobMetrics, JobResult, LogEntry, Progress } from './driver/result';
export type { RunSettings } from './runners/settings';
export type { DataflowOptions } from './runners/beam/dataflow/options';
export type { FlinkOptions } from './runners/beam/flink/options';
export type { BeamOptions } from './runners/beam/options';
export { createSparkRunner, type SparkRunner } from './runners/spark/spark-runner';
export type { SparkOptions } from './runners/spark/submit-arguments';
export { field, type Field } from './schema/field';
export { schema, type RowOf, type Schema } from './schema/schema';
export { Decimal, type RoundingMode } from './schema/values/decimal';
export { Instant, PlainDate, PlainDateTime, PlainTime } from './schema/values/temporal';
export type { SplittableDoFn } from './transforms/splittable';

export type { WindowedCollection, WindowOptions } from './dsl/chain/time-steps';
export { state, timer, type StatefulContext, type TimerContext } from './dsl/state';
export {
  calendarWindows,
  defineWindows,
  fixedWindows,
  globalWindow,
  sessionWindows,
  slidingWindows,
} from './dsl/windows';
export {
  afterAll,
  afterAny,
  afterCount,
  afterEach,
  afterProcessingTime,
  afterWatermark,
  never,
  once,
  until,
} from './dsl/triggers';
export type { SimpleTrigger, Trigger, Windows } from './transforms/time/window';
export type { Pane, Stamp, Window } from './plan/stamp';
export type {
  BagState,
  CombiningState,
  MapState,
  OrderedListState,
  SetState,
  Timer,
  TimerFiring,
  ValueState,
} from './plan/state';
export type { StateSpec, TimerSpec } from './transforms/time/stateful';

export type { JobGraph } from './compiler/graph';
export type { JobStatistics, Monitor } from './driver/monitor/job-statistics';

export { openTelemetry } from './driver/monitor/open-telemetry';
export { defineUnboundedSource } from './connectors/unbounded/define-unbounded-source';
export { tailFile } from './connectors/unbounded/tail/tail-file';
export { ticker } from './connectors/unbounded/ticker';
export { watchFiles } from './connectors/unbounded/watch/watch-files';
export { filesByKey } from './connectors/whole-files/files-by-key';
export { wholeFiles } from './connectors/whole-files/whole-files';
