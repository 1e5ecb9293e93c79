import type { ExplainFormat } from '../engine/explain';
import type { JobResult } from '../driver/result';
import { currentHost } from '../plan/definition';
import type { RunSettings } from '../runners/settings';
import { JOB, type JobDefinition } from './job-definition';

/** The options may be left out only if none is required. */
type RunArguments<Options> = object extends Options
  ? [options?: Options, settings?: RunSettings]
  : [options: Options, settings?: RunSettings];

type ElementOf<List> = List extends readonly (infer Element)[] ? Element : never;

/** A pipeline, ready to run any number of times. */
export interface Job<Options = object, Outputs = object> {
  readonly name: string;

  /**
   * Runs the pipeline, and resolves once its sinks have committed. Returned collections are held in memory.
   *
   * @example
   * const { outputs, metrics } = await job.run({ input: 'a.csv' }, { workers: 4 });
   */
  run(...args: RunArguments<Options>): Promise<JobResult<Outputs>>;

  /**
   * Runs the pipeline when iteration starts and, once it has succeeded, yields one returned collection from disk.
   * That collection need not fit in memory. An unbounded job, or one with the setting `yieldEarly`, yields elements as
   * they come, and waits for the loop.
   *
   * @example
   * for await (const row of job.stream('rows', { input: 'a.csv' })) response.write(JSON.stringify(row));
   */
  stream<Name extends keyof Outputs & string>(
    output: Name,
    ...args: RunArguments<Options>
  ): AsyncIterable<ElementOf<Outputs[Name]>>;

  /**
   * Compiles the pipeline without reading anything, and describes its stages. Missing options get placeholders.
   *
   * @example
   * console.log(job.explain({ input: 'a.csv' }));
   */
  explain(options?: Partial<Options>, settings?: Pick<RunSettings, 'optimize'> & { format?: ExplainFormat }): string;
}

export function createJob<Options, Outputs>(definition: JobDefinition): Job<Options, Outputs> {
  const job = {
    [JOB]: definition,
    name: definition.name,
    run: (options?: unknown, settings: RunSettings = {}): Promise<unknown> =>
      currentHost()?.run(definition, options, settings) ?? definition.execute(options, settings),
    async *stream(output: string, options?: unknown, settings: RunSettings = {}): AsyncGenerator<unknown> {
      const hosted = await currentHost()?.run(definition, options, settings, output);
      yield* (hosted as AsyncIterable<unknown> | undefined) ?? definition.stream(output, options, settings);
    },
    explain: (options?: unknown, settings?: RunSettings): string => definition.explain(options, settings),
  };
  return Object.freeze(job) as Job<Options, Outputs>;
}
