import { basename } from 'node:path';
import { hasUnboundedStage, stageReading, type CompiledPlan, type Stage } from '../../compiler/stage';
import { redact } from '../../plan/redact';
import { stepNames } from '../cluster/stage-run';
import type { DriverAddress } from './link/relay';
import { BAGS, PUMP, STEP_URN, type StepPayload } from './parcels';
import { model } from './protocol';

export interface Translation {
  readonly compiled: CompiledPlan;
  readonly driver: DriverAddress;
  readonly environment: model.Environment;
  /** By stage, for those of a stream that keep state. */
  readonly stateIds: ReadonlyMap<number, string>;
  /** As `BeamEngine.rollsBack`. Otherwise a result may be reported only once the engine has committed its bundle. */
  readonly rollsBack: boolean;
}

const ENVIRONMENT = 'millrace';
const WINDOWING = 'global';

/**
 * Each stage becomes one transform, whose elements are blocks and orders under a key. Millrace's own windows, triggers
 * and state run inside it, so Beam sees only the global window.
 *
 *     bounded:   start ─► orders ─┬─► group ─► stage ─► report ─► orders ─┬─► group ─► stage ─► report
 *                                                 └──────── blocks ───────┘
 *
 *     a stream:  start ─► pump ─┬─► stage ─► report
 *                               │     └─ blocks ─┐
 *                               └────────────────┴─► stage ─► report
 */
export function translate({ compiled, driver, environment, stateIds, rollsBack }: Translation): model.Pipeline {
  const { plan, stages } = compiled;
  const isStream = hasUnboundedStage(compiled);
  const graph = new Graph(driver, isStream);
  const { next: start } = graph.parDo('Start', { kind: 'start' }, graph.impulse(), ['next']);
  const ids = stages.map(({ id }) => String(id));
  const pumped = isStream && graph.parDo('Take orders', { kind: 'pump' }, start, ids, [PUMP.cursor], PUMP.timer);
  const blocks = stages.map((): string[] => []);
  const reported: string[] = [];
  for (const stage of stages) {
    const name = `${stage.id + 1}. ${redact(stepNames(plan, stage), plan).replaceAll('/', '∕')}`;
    const part = (role: string): string => `${role} ${stage.id + 1}`;
    const ordersOnceReady = (): string => {
      const needs = stage.needs.map((need) => reported[need]);
      const ready = needs.length > 0 ? graph.group(part('Wait for'), [start, ...needs]) : start;
      return graph.parDo(part('Order'), { kind: 'orders', stage: stage.id }, ready, ['next']).next;
    };
    const inputs = [pumped ? pumped[stage.id] : ordersOnceReady(), ...blocks[stage.id]];
    const input = isStream ? graph.flatten(part('Shuffle to'), inputs) : graph.group(part('Shuffle to'), inputs);
    // Flink finds an operator's state in a savepoint by the name of its input.
    if (stateIds.has(stage.id)) graph.rename(input, `state-${stateIds.get(stage.id)}`);
    const readers = readersOf(compiled, stage);
    const bags = isStream ? [BAGS.blocks, BAGS.order, ...(stage.keepsState ? [BAGS.index, ...BAGS.shelves] : [])] : [];
    const outputs = graph.parDo(name, { kind: 'stage', isStream }, input, ['report', ...readers.map(String)], bags);
    for (const reader of readers) blocks[reader].push(outputs[reader]);
    const results = rollsBack || isStream ? outputs.report : graph.group(part('Results of'), [outputs.report]);
    // In a stream, state keeps it from being fused with the stage.
    const apart = isStream && !rollsBack ? [BAGS.order] : [];
    reported[stage.id] = graph.parDo(part('Report'), { kind: 'report' }, results, ['next'], apart).next;
  }
  return graph.pipeline(environment);
}

function readersOf(compiled: CompiledPlan, { members }: Stage): number[] {
  const readers = members.flatMap((member) => ('exchange' in member && stageReading(compiled, member.exchange)) || []);
  return [...new Set(readers.map(({ id }) => id))];
}

/** `urn` and `payload` say how workers start. They then fetch the `files`. */
export function environmentOf(urn: string, payload: Uint8Array, files: readonly string[]): model.Environment {
  return model.Environment.create({
    urn,
    payload,
    capabilities: [
      ...[
        'bytes',
        'kv',
        'iterable',
        'length_prefix',
        'global_window',
        'windowed_value',
        'param_windowed_value',
        'timer',
      ].map(coderUrn),
      'beam:protocol:progress_reporting:v0',
      'beam:protocol:multi_core_bundle_processing:v1',
      'beam:protocol:monitoring_info_short_ids:v1',
    ],
    dependencies: files.map((path) => ({
      typeUrn: 'beam:artifact:type:file:v1',
      typePayload: model.ArtifactFilePayload.toBinary({ path, sha256: '' }),
      roleUrn: 'beam:artifact:role:staging_to:v1',
      rolePayload: model.ArtifactStagingToRolePayload.toBinary({ stagedName: basename(path) }),
    })),
  });
}

function coderUrn(name: string): string {
  return `beam:coder:${name}:v1`;
}

/** Builds a pipeline. Its methods take and give the ids of collections. */
class Graph {
  readonly #components = model.Components.create();
  readonly #driver: DriverAddress;
  readonly #isStream: boolean;

  constructor(driver: DriverAddress, isStream: boolean) {
    this.#driver = driver;
    this.#isStream = isStream;
  }

  impulse(): string {
    return this.#add('Impulse', 'impulse', [], ['next'], 'bytes').next;
  }

  flatten(name: string, inputs: readonly string[]): string {
    return inputs.length === 1 ? inputs[0] : this.#add(`${name} (inputs)`, 'flatten', inputs, ['next'], 'keyed').next;
  }

  group(name: string, inputs: readonly string[]): string {
    return this.#add(name, 'group_by_key', [this.flatten(name, inputs)], ['next'], 'grouped').next;
  }

  parDo(
    name: string,
    step: StepPayload['step'],
    input: string,
    outputs: readonly string[],
    bags: readonly string[] = [],
    timer?: string,
  ): Record<string, string> {
    const bag: model.StateSpec = {
      spec: { oneofKind: 'bagSpec', bagSpec: { elementCoderId: 'bytes' } },
      protocol: model.FunctionSpec.create({ urn: 'beam:user_state:bag:v1' }),
    };
    const timerSpec = { timeDomain: model.TimeDomain_Enum.EVENT_TIME, timerFamilyCoderId: 'timer' };
    const parDo = model.ParDoPayload.create({
      doFn: {
        urn: STEP_URN,
        payload: Buffer.from(JSON.stringify({ driver: this.#driver, step } satisfies StepPayload)),
      },
      stateSpecs: Object.fromEntries(bags.map((id) => [id, bag])),
      timerFamilySpecs: timer ? { [timer]: timerSpec } : {},
    });
    return this.#add(name, 'pardo', [input], outputs, 'keyed', model.ParDoPayload.toBinary(parDo));
  }

  rename(collection: string, uniqueName: string): void {
    this.#components.pcollections[collection].uniqueName = uniqueName;
  }

  pipeline(environment: model.Environment): model.Pipeline {
    const coder = (name: string, ...componentCoderIds: string[]): model.Coder =>
      model.Coder.create({ spec: { urn: coderUrn(name) }, componentCoderIds });
    const windowing = model.WindowingStrategy.create({
      windowFn: { urn: 'beam:window_fn:global_windows:v1' },
      windowCoderId: 'window',
      mergeStatus: model.MergeStatus_Enum.NON_MERGING,
      trigger: { trigger: { oneofKind: 'default', default: {} } },
      accumulationMode: model.AccumulationMode_Enum.DISCARDING,
      outputTime: model.OutputTime_Enum.END_OF_WINDOW,
      closingBehavior: model.ClosingBehavior_Enum.EMIT_IF_NONEMPTY,
      onTimeBehavior: model.OnTimeBehavior_Enum.FIRE_IF_NONEMPTY,
      assignsToOneWindow: true,
      environmentId: ENVIRONMENT,
    });
    const components = {
      ...this.#components,
      coders: {
        bytes: coder('bytes'),
        window: coder('global_window'),
        keyed: coder('kv', 'bytes', 'bytes'),
        values: coder('iterable', 'bytes'),
        grouped: coder('kv', 'bytes', 'values'),
        timer: coder('timer', 'bytes', 'window'),
      },
      windowingStrategies: { [WINDOWING]: windowing },
      environments: { [ENVIRONMENT]: environment },
    };
    const requirements = this.#isStream ? ['beam:requirement:pardo:stateful:v1'] : [];
    return { components, rootTransformIds: Object.keys(components.transforms), requirements, displayData: [] };
  }

  #add(
    uniqueName: string,
    kind: string,
    inputs: readonly string[],
    tags: readonly string[],
    coderId: string,
    payload?: Uint8Array,
  ): Record<string, string> {
    const { transforms, pcollections } = this.#components;
    const id = `t${Object.keys(transforms).length}`;
    const outputs = Object.fromEntries(tags.map((tag) => [tag, `${id}-${tag}`]));
    const isUnbounded = this.#isStream && inputs.length > 0;
    const isBounded = isUnbounded ? model.IsBounded_Enum.UNBOUNDED : model.IsBounded_Enum.BOUNDED;
    for (const output of Object.values(outputs)) {
      pcollections[output] = model.PCollection.create({
        uniqueName: output,
        coderId,
        isBounded,
        windowingStrategyId: WINDOWING,
      });
    }
    transforms[id] = model.PTransform.create({
      uniqueName,
      spec: { urn: `beam:transform:${kind}:v1`, payload },
      inputs: Object.fromEntries(inputs.map((input, at) => [`input${at}`, input])),
      outputs,
      environmentId: payload ? ENVIRONMENT : '',
    });
    return outputs;
  }
}
