import { compile } from '../../../compiler/compile';
import { outline } from '../../../compiler/outline';
import type { CompiledPlan } from '../../../compiler/stage';
import { describeError } from '../../../engine/failure';
import type { Definition } from '../../../plan/definition';
import { Opaque } from '../../../plan/opaque';
import { redact } from '../../../plan/redact';
import type { JobOrder, Refusal } from '../protocol';
import type { Finder } from './finder';

/** Builds the driver's plan again, from the user's module, with live closures. `asOnDriver` maps a cluster's paths. */
export async function rebuild(
  order: JobOrder,
  finder: Finder,
  asOnDriver = (line: string): string => line,
): Promise<CompiledPlan | Refusal> {
  const hidden = { secrets: new Opaque(order.secrets) };
  let found: Definition | { afterRun: boolean };
  try {
    // A script that reads its arguments at the top level must come to the same pipeline.
    process.argv = [...order.argv];
    found = await finder.find(order.module, order.ordinal);
  } catch (error) {
    return { reason: 'load', error: describeError(error, hidden) };
  }
  if ('afterRun' in found) return { reason: 'missing', afterRun: found.afterRun };
  const { sources } = found;
  const changed = Object.keys(sources).find((file) => (order.sources[file] ?? sources[file]) !== sources[file]);
  if (changed) return { reason: 'sources', file: changed };
  if (found.name !== order.name) return { reason: 'missing', afterRun: false };
  try {
    const plan = found.plan(order.options);
    const lines = outline(plan).map((line) => asOnDriver(line));
    const at = order.outline.findIndex((line, index) => line !== lines[index]);
    if (at < 0) return compile(plan, order.rewrites);
    return { reason: 'plan', driver: redact(order.outline[at], hidden), worker: redact(lines[at] ?? '', hidden) };
  } catch (error) {
    return { reason: 'build', error: describeError(error, hidden) };
  }
}
