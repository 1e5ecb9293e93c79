import { PipelineError } from '../../base/errors';
import { parseDuration } from '../../base/quantity';
import { SOURCE, unboundedConnector, type Source } from '../../plan/source';
import type { UnboundedConnector } from '../../plan/unbounded-source';
import { identify } from '../custom/identity';
import { CustomWatcher, USUAL_POLL_MS } from './custom-watcher';
import type { UnboundedSourceDefinition } from './definition';
import { type Errand, type Position, offsetReader, type Tagged } from './offset-reader';
import { checkValue, DURATION, INTERVAL } from './options';

const NAME = 'defineUnboundedSource';

/**
 * Makes a source of your own that need not end. Checkpoints keep the offset of each split.
 *
 * @example
 * const orders = defineUnboundedSource({
 *   name: 'orders',
 *   split: () => [{ id: 'all', restriction: null, offset: 0 }],
 *   async read(_, offset, { emit, limit }) {
 *     const page = await fetchOrders({ skip: offset, take: limit.records });
 *     for (const order of page) await emit(order);
 *     return { offset: offset + page.length };
 *   },
 * });
 */
export function defineUnboundedSource<T, Restriction, Offset>(
  definition: UnboundedSourceDefinition<T, Restriction, Offset>,
): Source<T> {
  const { label, address, secrets } = identify(NAME, definition, ['split', 'read']);
  checkValue(NAME, 'pollEvery', definition.pollEvery, INTERVAL);
  for (const name of ['maxDelay', 'idleAfter', 'endAfterIdle'] as const)
    checkValue(NAME, name, definition[name], DURATION);
  if (definition.maxDelay !== undefined && typeof definition.timestamp !== 'function') {
    throw new PipelineError(`${NAME}() has a maxDelay, and so needs a function named timestamp.`);
  }
  let users = 0;

  /** The watcher and the readers of one process share what the definition opens. */
  function use(): () => Promise<void> {
    users++;
    return async () => void (--users === 0 && (await secrets.guard(() => definition.close?.())));
  }

  const unbounded: UnboundedConnector<T, Tagged<Restriction>, Position<Offset>, readonly string[], Errand> = {
    pollMs: parseDuration(definition.pollEvery) ?? USUAL_POLL_MS,
    watch: async (context) => new CustomWatcher(definition, secrets, context, use()),
    open: ({ restriction }, position) => ({
      ...offsetReader(definition, restriction, position, secrets),
      close: use(),
    }),
  };
  return { [SOURCE]: unboundedConnector({ label, address, secrets: secrets.values }, unbounded) };
}
