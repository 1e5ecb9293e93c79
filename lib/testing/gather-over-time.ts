import { afterCount, globalWindow } from '../dsl/windows';
import { coderOf, type CollectionRef } from '../transforms/collection-ref';
import { gather } from '../transforms/pick';
import { create } from '../transforms/read-write';
import type { StepBuilder } from '../transforms/step-builder';
import { window } from '../transforms/time/window';

/** One array of the elements of all windows and panes, once the input has ended. It is there even if there are none. */
export function gatherOverTime(step: StepBuilder, input: CollectionRef): CollectionRef {
  const coder = coderOf(input);
  const wrapped = step.reshape(input, (element) => [coder ? coder.encode(element) : element]);
  // A window with no element never fires.
  const opener = create(input.builder, 'create', [[]]);
  // A stream may be grouped only with a trigger. This one is never met.
  const trigger = afterCount(Number.MAX_SAFE_INTEGER);
  const lists = step.flatten([wrapped, opener].map((part) => window(part, globalWindow(), { trigger })[0]));
  return step.reshape(gather(step, lists, Infinity), (all: unknown[][]) =>
    all.flat().map((element) => (coder ? coder.decode(element) : element)),
  );
}
