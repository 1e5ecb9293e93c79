import type { Envelope, ToDriver, ToWorker } from '../protocol';

const sendToParent = process.send!.bind(process);

export function send(message: ToDriver): void {
  const envelope: Envelope<ToDriver> = { millrace: message };
  if (process.connected) sendToParent(envelope, undefined, undefined, () => {});
}

export function listen(receive: (message: ToWorker) => void): void {
  process.on('message', (envelope: Envelope<ToWorker> | null) => envelope?.millrace && receive(envelope.millrace));
}
