import type { ClassCoder } from '../coders/coder';
import { copyValue } from '../coders/copy';
import { compile } from '../compiler/compile';
import { explainAs, type ExplainFormat } from '../compiler/explain-as';
import { chooseRewrites } from '../compiler/rewrites';
import { UsageError } from '../errors/errors';
import type { FileSystems } from '../fs/systems/file-system';
import { feedSource, type Feed } from '../io/feed';
import type { Definition, OptionValues, PipelineIdentity } from '../plan/definition';
import type { CollectNode, Plan } from '../plan/nodes';
import { PlanBuilder } from '../plan/plan-builder';
import { checkSettings } from '../runners/check-settings';
import { chooseRunner } from '../runners/choose-runner';
import { JobRun } from '../runners/job/job-run';
import { collectNodes } from '../runners/job/outputs';
import { withMonitors } from '../runners/monitor/with-monitors';
import type { JobResult } from '../runners/result';
import type { RunSettings } from '../runners/settings';
import { withoutSecrets } from './build-error';
import { withSteadyWorld } from './build-guard';
import { moduleDigests } from './module-digests';
import type { OptionSpecs } from './options/option';
import { feedNames, resolveOptions, secretsOf } from './options/resolve';
import { collectOutputs } from './outputs';
import { PipelineRoot } from './pipeline-root';

/** The key under which a job keeps its workings, which are not public API. */
export const JOB: unique symbol = Symbol.for('millrace.job');

type Run = Pick<JobRun, 'complete' | 'dispose'>;

export interface Blueprint {
  readonly name: string;
  readonly identity: PipelineIdentity;
  readonly options: OptionSpecs;
  readonly coders: readonly ClassCoder[];
  readonly fileSystems?: FileSystems;
  readonly build: (p: PipelineRoot, options: never) => unknown;
}

/** A job as the CLI, workers and `millrace/testing` see it. */
export class JobDefinition implements Definition {
  readonly name: string;
  readonly identity: PipelineIdentity;
  readonly options: OptionSpecs;
  readonly sources: Readonly<Record<string, string>>;
  readonly #blueprint: Blueprint;

  constructor(blueprint: Blueprint) {
    ({ name: this.name, identity: this.identity, options: this.options } = this.#blueprint = blueprint);
    this.sources = moduleDigests(blueprint.identity.module);
  }

  /** A feed's value only says whether one was given. The feeds themselves are in the driver alone. */
  plan(values: OptionValues, feeds: Readonly<Record<string, Feed>> = {}): Plan {
    const { build, coders, fileSystems } = this.#blueprint;
    // A copy, since `build` may change it before it has been sent to workers.
    const options: Record<string, unknown> = copyValue(values, []) as OptionValues;
    for (const name of feedNames(this.options)) {
      options[name] = values[name] ? feedSource(name, feeds[name], coders) : undefined;
    }
    const builder = new PlanBuilder(this.name, coders, secretsOf(this.options, values), fileSystems);
    try {
      const returned = withSteadyWorld(() => build(new PipelineRoot(builder), options as never));
      collectOutputs(builder, returned);
    } catch (error) {
      throw withoutSecrets(error, builder.plan);
    }
    return builder.seal();
  }

  /** Runs the job, whatever the host. `revise` may change the plan, on the `direct` runner only. */
  async execute(options: unknown, settings: RunSettings, revise?: (plan: Plan) => Plan): Promise<JobResult> {
    const run = this.#prepare(options, settings, revise);
    try {
      return (await run.complete('load')).result;
    } finally {
      await run.dispose();
    }
  }

  async *stream(output: string, options: unknown, settings: RunSettings): AsyncGenerator<unknown> {
    let node!: CollectNode;
    const run = this.#prepare(options, settings, (plan) => {
      node = outputNamed(plan, output);
      return plan;
    });
    try {
      const { outputs } = await run.complete('leave');
      yield* outputs.stream(node, settings.signal);
    } finally {
      await run.dispose();
    }
  }

  explain(options: unknown, settings: Pick<RunSettings, 'optimize'> & { format?: ExplainFormat } = {}): string {
    const { values } = this.#resolve(options, 'explain');
    return explainAs(compile(this.plan(values), chooseRewrites(settings.optimize)), settings.format);
  }

  #prepare(given: unknown, runSettings: RunSettings, revise = (plan: Plan): Plan => plan): Run {
    const settings = checkSettings(runSettings);
    const { values, feeds } = this.#resolve(given, 'run');
    const compiled = compile(revise(this.plan(values, feeds)), settings.rewrites);
    const job = { definition: this, options: values, compiled, settings };
    const monitors = [runSettings.monitor ?? []].flat();
    return withMonitors(monitors, job, chooseRunner(job), (watched, runner) => new JobRun(watched, runner));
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
