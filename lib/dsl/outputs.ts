import { PipelineError } from '../base/errors';
import type { PlanBuilder } from '../plan/plan-builder';
import { isThenable } from '../plan/wait';
import { describeArgument, isRecord } from '../transforms/arguments';
import { findCollection } from '../transforms/collection-ref';
import type { PCollection } from './collection';
import type { Stored } from './types/elements';

/** What `build` may return: nothing, or an object of collections. */
export type BuildResult = void | { readonly [name: string]: PCollection<unknown> };

/** The `outputs` of a job whose `build` returns `Result`. */
export type OutputsOf<Result> = Result extends object
  ? { -readonly [Name in keyof Result]: Result[Name] extends PCollection<infer T> ? Stored<T>[] : never }
  : Record<never, never>;

/** Adds a `collect` node for each collection that `build` returned. */
export function collectOutputs(builder: PlanBuilder, returned: unknown): void {
  if (returned === undefined) return;
  if (!isRecord(returned)) throw refuse(returned);
  for (const [name, value] of Object.entries(returned)) {
    const collection = findCollection(value);
    if (!collection) {
      throw new PipelineError(
        `\`build\` returned "${name}", which must be a collection but is ${describeArgument(value)}.`,
      );
    }
    if (collection.builder !== builder) {
      throw new PipelineError(
        `\`build\` returned "${name}", which belongs to another pipeline, or to another run of this one.`,
      );
    }
    builder.addNode({ kind: 'collect', step: builder.addStep(`output ${name}`), inputs: [collection.id], name }, 0);
  }
}

function refuse(returned: unknown): PipelineError {
  if (isThenable(returned)) {
    // Whatever it does next fails too, and this error is the one to see.
    returned.then(undefined, () => undefined);
    return new PipelineError(
      '`build` returned a promise, but must be synchronous: it only describes the steps.\n' +
        "Do async work before `run` and pass the result as an option, or do it in a step or a DoFn's setup.",
    );
  }
  return new PipelineError(
    `\`build\` returned ${describeArgument(returned)}, but may only return nothing or an object of collections.\n` +
      'Name what you want in `outputs`, as in `return { counts }`.',
  );
}
