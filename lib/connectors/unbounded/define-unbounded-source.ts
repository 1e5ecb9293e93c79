import { PipelineError } from '../../base/errors';
import { parseDuration } from '../../base/quantity';
import { checkOptions } from '../../formats/options';
import { SOURCE, type Source, unboundedConnector } from '../../plan/source';
import type { UnboundedConnector } from '../../plan/unbounded-source';
import { identify } from '../custom/identity';
import { CustomWatcher, USUAL_POLL_MS } from './custom-watcher';
import type { UnboundedSourceDefinition } from './definition';
import { type ReadPayload, offsetReader, type Position, type SplitWithId } from './offset-reader';
import { DURATION, POLLING_RULES } from './options';

const NAME = 'defineUnboundedSource';
const RULES = { ...POLLING_RULES, maxDelay: DURATION, idleAfter: DURATION };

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
  const { pollEvery, endAfterIdle, maxDelay, idleAfter } = definition;
  checkOptions(NAME, { pollEvery, endAfterIdle, maxDelay, idleAfter }, RULES);
  if (maxDelay !== undefined && typeof definition.timestamp !== 'function') {
    throw new PipelineError(`${NAME}() has a maxDelay, and so needs a function named timestamp.`);
  }
  let users = 0;

  /** The watcher and the readers of one process share what the definition opens. */
  function use(): () => Promise<void> {
    users++;
    return async () => void (--users === 0 && (await secrets.guard(() => definition.close?.())));
  }

  const unbounded: UnboundedConnector<T, SplitWithId<Restriction>, Position<Offset>, readonly string[], ReadPayload> = {
    pollMs: parseDuration(pollEvery) ?? USUAL_POLL_MS,
    isList: definition.isList,
    watch: async (context) => new CustomWatcher(definition, secrets, context, use()),
    open: (split, position) => ({
      ...offsetReader(definition, split, position, secrets),
      close: use(),
    }),
  };
  return { [SOURCE]: unboundedConnector({ label, address, secrets: secrets.values }, unbounded) };
}
