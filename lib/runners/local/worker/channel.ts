import type { Wait } from '../../../plan/wait';
import type { Envelope, ToDriver, ToWorker } from '../protocol';

const sendToParent = process.send!.bind(process);
const whenSent: (() => void)[] = [];
let unsent = 0;

export function send(message: ToDriver): void {
  const envelope: Envelope<ToDriver> = { millrace: message };
  if (!process.connected) return;
  sendToParent(envelope, undefined, undefined, sent);
  unsent++;
}

/** Waits while messages are piling up in this process, as they do when it logs faster than the driver listens. */
export function catchUp(): Wait {
  return unsent > 0 ? new Promise((resolve) => whenSent.push(resolve)) : undefined;
}

function sent(): void {
  if (--unsent === 0) whenSent.splice(0).forEach((resolve) => resolve());
}

export function listen(receive: (message: ToWorker) => void): void {
  process.on('message', (envelope: Envelope<ToWorker> | null) => envelope?.millrace && receive(envelope.millrace));
}
