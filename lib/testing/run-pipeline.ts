import { AssertionError } from 'node:assert';
import type { ClassCoder } from '../coders/coder';
import type { PCollection } from '../dsl/collection';
import { JOB, type JobDefinition } from '../dsl/job-definition';
import type { BuildResult, OutputsOf } from '../dsl/outputs';
import { pipeline } from '../dsl/pipeline';
import type { PipelineRoot } from '../dsl/pipeline-root';
import type { Items, Stored } from '../dsl/types/elements';
import type { Plan } from '../plan/nodes';
import type { JobResult } from '../driver/result';
import { Arguments } from '../transforms/arguments';
import { findCollection } from '../transforms/collection-ref';
import { hasAssertions } from './assert-that';
import { isTestStream, type TestStream } from './test-stream';

interface TestOptions {
  readonly coders?: readonly ClassCoder[];
}

/**
 * Runs a transform over some items, or a `testStream`, in this process, and gives its elements.
 * @example const counts = await runTransform(['a b', 'a'], countWords);
 */
export async function runTransform<T, U>(
  items: Items<T> | TestStream<T>,
  transform: (input: PCollection<T>, p: PipelineRoot) => PCollection<U>,
  options?: TestOptions,
): Promise<Stored<U>[]> {
  const check = new Arguments('runTransform');
  check.callback(transform, 'the transform');
  const { outputs } = await runDirectly(options, (p) => {
    const result = transform(isTestStream(items) ? p.read(items as TestStream<T>) : p.create(items as Items<T>), p);
    if (!findCollection(result)) throw check.mismatch('what the transform returns', 'a collection', result);
    return { result };
  });
  return outputs.result as Stored<U>[];
}

/**
 * Runs a pipeline in this process for the sake of its `assertThat` steps, and fails if `build` added none.
 * @example await testPipeline((p) => { assertThat(p.create([1, 2]).sum()).hasElements([3]); });
 */
export async function testPipeline<Result extends BuildResult>(
  build: (p: PipelineRoot) => Result,
  options?: TestOptions,
): Promise<JobResult<OutputsOf<Result>>> {
  return (await runDirectly(options, build, demandAssertions)) as JobResult<OutputsOf<Result>>;
}

function demandAssertions(plan: Plan): Plan {
  if (hasAssertions(plan)) return plan;
  throw new AssertionError({ message: 'The pipeline has no assertThat step, so this test would check nothing.' });
}

function runDirectly(
  options: TestOptions | undefined,
  build: (p: PipelineRoot) => BuildResult,
  revise?: (plan: Plan) => Plan,
): Promise<JobResult> {
  const job: object = pipeline({ name: 'test', coders: options?.coders }, build);
  return (job as { [JOB]: JobDefinition })[JOB].execute({}, { runner: 'direct' }, revise);
}
