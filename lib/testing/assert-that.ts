import { AssertionError } from 'node:assert';
import { PipelineError } from '../base/errors';
import type { PCollection } from '../dsl/collection';
import type { Stored } from '../dsl/types/elements';
import { afterCount } from '../dsl/triggers';
import { globalWindow } from '../dsl/windows';
import type { CallSite } from '../plan/call-site';
import type { Plan } from '../plan/nodes';
import { hasRetractions, timingOf } from '../plan/timing';
import { Arguments } from '../transforms/arguments';
import { coderOf, findCollection, type CollectionRef } from '../transforms/collection-ref';
import { gather } from '../transforms/pick';
import { create } from '../transforms/read-write';
import { StepBuilder } from '../transforms/step-builder';
import { window } from '../transforms/time/window';
import { assertSameElements } from './same-elements';

export interface CollectionAssertion<T> {
  /** It holds exactly these elements, in any order. */
  hasElements(expected: Iterable<T> & object): CollectionAssertion<T>;
  isEmpty(): CollectionAssertion<T>;
  /** The function, given all the elements, neither throws nor returns `false`. It may be async. */
  satisfies(check: (elements: T[]) => unknown): CollectionAssertion<T>;
}

type Check = (elements: unknown[]) => unknown;

const assertionSites = new WeakSet<CallSite>();

export function hasAssertions(plan: Plan): boolean {
  return plan.steps.some(({ site }) => assertionSites.has(site));
}

/**
 * Adds a step that checks a whole collection, even an empty one, and fails the job if the check does. It holds every element.
 * @example assertThat(words.countByValue()).hasElements([['a', 2], ['b', 1]])
 */
export function assertThat<T>(collection: PCollection<T>): CollectionAssertion<Stored<T>> {
  const input = findCollection(collection);
  if (!input) throw new Arguments('assertThat').mismatch('the argument', 'a collection', collection);
  const step = new StepBuilder(input.builder, 'assertThat');
  const checks: Check[] = [];
  let hasRun = false;

  async function runChecks(elements: unknown[]): Promise<void> {
    hasRun = true;
    if (checks.length === 0) fail('Nothing was asserted. Go on with hasElements, isEmpty or satisfies.');
    for (const check of checks) if ((await check([...elements])) === false) fail('The check returned false.');
  }

  function expect(check: Check): CollectionAssertion<Stored<T>> {
    if (hasRun) throw new PipelineError('This check was added after its job had run, so it would never be made.');
    checks.push(check);
    return assertion;
  }

  const coder = coderOf(input);
  const coders = input.builder.plan.coders.get();
  const comparable = (elements: unknown[]): unknown[] => (coder ? elements.map((e) => coder.encode(e)) : elements);
  const assertion: CollectionAssertion<Stored<T>> = {
    hasElements: (expected) => {
      const wanted = step.check.items(expected, 'what is expected');
      return expect((elements) => assertSameElements(comparable(elements), comparable(wanted), { coders }));
    },
    isEmpty: () => assertion.hasElements([]),
    satisfies: (check) => expect(step.check.callback(check, 'the check')),
  };

  const hasTimes = timingOf(input.builder.plan).stamped.has(input.id);
  step.plumb(hasTimes ? gatherOverTime(step, input) : gather(step, input, Infinity), {
    form: 'tap',
    callback: runChecks,
  });
  assertionSites.add(input.builder.plan.steps[step.id].site);
  return assertion;
}

function fail(message: string): never {
  throw new AssertionError({ message });
}

/** One array of the elements of all windows and panes, once the input has ended. It is there even if there are none. */
function gatherOverTime(step: StepBuilder, input: CollectionRef): CollectionRef {
  const coder = coderOf(input);
  const wrapped = step.reshape(input, (element) => [coder ? coder.encode(element) : element]);
  // A window with no element never fires.
  const opener = create(input.builder, 'create', [[]]);
  // A stream may be grouped only with a trigger. This one is never met.
  const trigger = afterCount(Number.MAX_SAFE_INTEGER);
  const panes = hasRetractions(input.builder.plan, [input.id]) ? 'retracting' : undefined;
  const lists = step.flatten([wrapped, opener].map((part) => window(part, globalWindow(), { trigger, panes })[0]));
  return step.reshape(gather(step, lists, Infinity), (all: unknown[][]) =>
    all.flat().map((element) => (coder ? coder.decode(element) : element)),
  );
}
