// Tells a script from a service by what the program does up to its first run(), which is where a worker's copy stops.
import { createHook } from 'node:async_hooks';

/** As async hooks name them. A connection that has closed counts too, since a consumer may poll. */
const OPENED = /^(TCP(SERVER)?|PIPE(SERVER|CONNECT)|UDP|FSEVENT)WRAP$/;
/** As `getActiveResourcesInfo` names them. */
const OPEN = /^(TCP\w+|UDPWrap|FSEventWrap|StatWatcher|Timeout)$/;

let state: 'unwatched' | 'starting' | 'script' | 'service' = 'unwatched';
const timers = new Map<number, NodeJS.Timeout>();
const hook = createHook({
  init(id, type, _, resource): void {
    if (type === 'Timeout') timers.set(id, resource as NodeJS.Timeout);
    else if (OPENED.test(type)) decide('service');
  },
  before(id): void {
    if (timers.get(id)?.hasRef()) decide('service');
  },
});

export function watchStart(): void {
  if (state !== 'unwatched') return;
  state = 'starting';
  hook.enable();
}

/** Called for each run(). It looks once the caller has gone on, since that may not wait for the job. */
export function endStart(): void {
  if (state !== 'starting') return;
  queueMicrotask(() => decide(process.getActiveResourcesInfo().some((name) => OPEN.test(name)) ? 'service' : 'script'));
}

/** Whether the program came to its first run() without a server, a connection, a file watcher or a timer. */
export function startedAsScript(): boolean {
  return state === 'script';
}

function decide(kind: 'script' | 'service'): void {
  if (state === 'starting') state = kind;
  hook.disable();
  timers.clear();
}
