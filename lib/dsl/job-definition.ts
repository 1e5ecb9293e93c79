import { UsageError } from '../base/errors';
import type { ClassCoder } from '../coders/coder';
import { copyValue } from '../coders/copy';
import { compile } from '../compiler/compile';
import { explainAs, type ExplainFormat } from '../engine/explain';
import { chooseRewrites } from '../compiler/rewrites';
import { feedSource, type Feed } from '../connectors/feed';
import { runJob, streamOutput } from '../driver/job-run';
import { collectNodes } from '../driver/job/outputs';
import type { JobResult, OutputListener } from '../driver/result';
import type { Submission } from '../driver/runner';
import type { FileSystems } from '../fs/systems/file-system';
import { moduleDigests } from '../loading/module-graph';
import { endStart } from '../loading/service-signs';
import type { Definition, OptionValues, PipelineIdentity } from '../plan/definition';
import type { CollectNode, Plan } from '../plan/nodes';
import { PlanBuilder } from '../plan/plan-builder';
import { checkSettings } from '../runners/check-settings';
import { chooseRunner } from '../runners/choose-runner';
import { takeTurn } from '../runners/local/turns';
import type { RunSettings } from '../runners/settings';
import { deterministically, withoutSecrets } from './build-guard';
import { OPTION } from './options/details';
import type { OptionSpecs } from './options/option';
import { feedNames, resolveOptions, secretsOf } from './options/resolve';
import { collectOutputs } from './outputs';
import { PipelineRoot } from './pipeline-root';

/** The key under which a job keeps its workings, which are not public API. */
export const JOB: unique symbol = Symbol.for('millrace.job');

export interface PipelineSpec {
  readonly name: string;
  readonly identity: PipelineIdentity;
  readonly options: OptionSpecs;
  readonly coders: readonly ClassCoder[];
  readonly fileSystems?: FileSystems;
  readonly renamedFrom?: Plan['renamedFrom'];
  readonly build: (p: PipelineRoot, options: never) => unknown;
}

/** A job as the CLI, workers and `millrace/testing` see it. */
export class JobDefinition implements Definition {
  readonly name: string;
  readonly identity: PipelineIdentity;
  readonly options: OptionSpecs;
  readonly sources: Readonly<Record<string, string>>;
  readonly #spec: PipelineSpec;

  constructor(spec: PipelineSpec) {
    ({ name: this.name, identity: this.identity, options: this.options } = this.#spec = spec);
    this.sources = moduleDigests(spec.identity.module);
  }

  /** A feed's value only says whether one was given. The feeds themselves are in the driver alone. */
  plan(values: OptionValues, feeds: Readonly<Record<string, Feed>> = {}): Plan {
    const { build, coders, fileSystems, renamedFrom = {} } = this.#spec;
    // A copy, since `build` may change it before it has been sent to workers.
    const options: Record<string, unknown> = copyValue(values, []) as OptionValues;
    for (const name of feedNames(this.options)) {
      const { unbounded } = this.options[name][OPTION];
      options[name] = values[name] ? feedSource(name, feeds[name], coders, unbounded) : undefined;
    }
    const builder = new PlanBuilder(this.name, coders, secretsOf(this.options, values), fileSystems);
    builder.declareRenames(renamedFrom);
    try {
      const returned = deterministically(() => build(new PipelineRoot(builder), options as never));
      collectOutputs(builder, returned);
    } catch (error) {
      throw withoutSecrets(error, builder.plan);
    }
    return builder.seal();
  }

  /**
   * Runs the job, whatever the host. `revise` may change the plan, on the `direct` runner only. `listener` takes the
   * outputs of an unbounded job as they come, which the result then lacks.
   */
  async execute(
    options: unknown,
    settings: RunSettings,
    revise?: (plan: Plan) => Plan,
    listener?: OutputListener,
  ): Promise<JobResult> {
    const submit = this.#accept(options, settings, revise);
    const turn = settings.pool && takeTurn();
    if (turn) await turn;
    const job = submit();
    return runJob(job, chooseRunner(job, settings), listener);
  }

  async *stream(output: string, options: unknown, settings: RunSettings): AsyncGenerator<unknown> {
    const submit = this.#accept(options, settings);
    const turn = settings.pool && takeTurn();
    if (turn) await turn;
    const job = submit();
    const node = outputNamed(job.compiled.plan, output);
    yield* streamOutput(job, chooseRunner(job, settings), node);
  }

  explain(options: unknown, settings: Pick<RunSettings, 'optimize'> & { format?: ExplainFormat } = {}): string {
    const { values } = this.#resolve(options, 'explain');
    return explainAs(compile(this.plan(values), chooseRewrites(settings.optimize)), settings.format);
  }

  /** Checks and copies the arguments at once. The result builds the plan. */
  #accept(given: unknown, runSettings: RunSettings, revise = (plan: Plan): Plan => plan): () => Submission {
    endStart();
    const settings = checkSettings(runSettings);
    const { values, feeds } = this.#resolve(given, 'run');
    return () => {
      const compiled = compile(revise(this.plan(values, feeds)), settings.rewrites);
      return { definition: this, options: values, compiled, settings };
    };
  }

  #resolve(given: unknown, mode: 'run' | 'explain'): { values: OptionValues; feeds: Record<string, Feed> } {
    const { values, feeds } = resolveOptions(this.options, given, mode);
    const fed = Object.entries(feeds).map(([name, feed]) => [name, feed !== undefined]);
    return { values: { ...values, ...Object.fromEntries(fed) }, feeds };
  }
}

function outputNamed(plan: Plan, name: string): CollectNode {
  const outputs = collectNodes(plan);
  const found = outputs.find((node) => node.name === name);
  if (found) return found;
  const known = outputs.map((node) => node.name).join(', ') || 'none';
  throw new UsageError(`The pipeline "${plan.name}" has no output "${name}". It returns: ${known}.`);
}
