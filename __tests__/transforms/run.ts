import { pipeline, type ClassCoder, type PCollection, type PipelineRoot, type RunSettings } from '../../lib';

type Build = (p: PipelineRoot) => Record<string, PCollection<unknown>> | void;

export function run(build: Build, settings: RunSettings = {}, coders: ClassCoder[] = []) {
  return pipeline({ coders }, build).run({}, { runner: 'direct', ...settings }) as Promise<any>;
}

export async function outputsOf(build: Build, settings?: RunSettings, coders?: ClassCoder[]) {
  return (await run(build, settings, coders)).outputs;
}

export function range(count: number) {
  return Array.from({ length: count }, (_, i) => i);
}

/** Makes a later step ask for a wait, as a slow sink does. */
export async function slowly<T>(value: T) {
  return value;
}
