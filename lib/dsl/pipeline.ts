import { basename } from 'node:path';
import { PipelineError } from '../base/errors';
import type { ClassCoder } from '../coders/coder';
import { checkFileSystems } from '../fs/systems/file-access';
import type { FileSystems } from '../fs/systems/file-system';
import { bundleKind } from '../loading/bundles';
import { watchStart } from '../loading/service-signs';
import { currentHost } from '../plan/definition';
import { isRecord } from '../transforms/arguments';
import { createJob, type Job } from './job';
import { JobDefinition, type PipelineSpec } from './job-definition';
import { framesAbove, identify } from './locate-module';
import type { OptionInput, OptionsOf, OptionSpecs } from './options/option';
import type { BuildResult, OutputsOf } from './outputs';
import type { PipelineRoot } from './pipeline-root';

export type { Job };

type NoOptions = Record<never, never>;

export interface PipelineSettings<Specs extends OptionSpecs = NoOptions> {
  /** The module's file name by default. */
  readonly name?: string;
  readonly options?: Specs;
  /** The file that workers import to find this pipeline, where that is not the one that calls `pipeline`. */
  readonly module?: string | URL;
  /** For classes whose instances cross a shuffle, or are stored or returned. */
  readonly coders?: readonly ClassCoder[];
  /** URL schemes of your own, as in `{ sftp: mySftp }`. */
  readonly fileSystems?: FileSystems;
  /** For a stream that resumes: the earlier name of each renamed step or composite, as in `{ totals: 'sumByKey' }`. */
  readonly renamedFrom?: Readonly<Record<string, string>>;
}

const SETTINGS: readonly string[] = [
  'name',
  'options',
  'module',
  'coders',
  'fileSystems',
  'renamedFrom',
] satisfies (keyof PipelineSettings)[];

/** True in a worker process, where the pipeline's module is loaded again. It guards a script's own set-up. */
export const isWorker: boolean = currentHost()?.kind === 'worker';

/**
 * Defines a pipeline. Call it at a module's top level: each worker imports that module and calls `build` again, so
 * `build` must depend on its options alone.
 *
 * @example
 * export default pipeline({ options: { input: option.string() } }, (p, { input }) => ({
 *   lines: p.read(text(input)).count(),
 * }));
 */
export function pipeline<Returned extends BuildResult>(
  build: (p: PipelineRoot) => Returned,
): Job<OptionInput<NoOptions>, OutputsOf<Returned>>;
export function pipeline<Returned extends BuildResult, Specs extends OptionSpecs = NoOptions>(
  settings: PipelineSettings<Specs>,
  build: (p: PipelineRoot, options: OptionsOf<Specs>) => Returned,
): Job<OptionInput<Specs>, OutputsOf<Returned>>;
export function pipeline(
  first: PipelineSettings<OptionSpecs> | PipelineSpec['build'],
  second?: PipelineSpec['build'],
): Job {
  const [settings, build] = typeof first === 'function' ? [{}, first] : [first, second];
  if (typeof build !== 'function' || typeof settings !== 'object' || settings === null) {
    throw new PipelineError('pipeline takes a function that builds the steps: pipeline((p) => { ... }).');
  }
  const unknown = Object.keys(settings).find((key) => !SETTINGS.includes(key));
  if (unknown) throw new PipelineError(`pipeline takes ${SETTINGS.join(', ')}, but not ${unknown}.`);
  const identity = identify(framesAbove(pipeline, 50), settings.module);
  const { name = basename(identity.module ?? 'pipeline').replace(/\.\w+$/, ''), options = {}, coders = [] } = settings;
  const { fileSystems, renamedFrom = {} } = settings;
  if (!isRecord(renamedFrom) || Object.values(renamedFrom).some((earlier) => typeof earlier !== 'string')) {
    throw new PipelineError("renamedFrom gives the earlier name for each new one, as in { totals: 'sumByKey' }.");
  }
  if (!Array.isArray(coders) || coders.some((each: Partial<ClassCoder> | null) => typeof each?.type !== 'function')) {
    throw new PipelineError(
      'coders is an array of what coder() or protobufCoder() gives, as in [protobufCoder(Order)].',
    );
  }
  if (fileSystems !== undefined) {
    checkFileSystems(fileSystems);
  }
  const definition = new JobDefinition({ name, identity, options, coders, fileSystems, renamedFrom, build });
  if (!currentHost() && identity.module && !identity.isNamed && bundleKind(identity.module) === 'plain') watchStart();
  currentHost()?.defined(definition);
  return createJob(definition);
}
