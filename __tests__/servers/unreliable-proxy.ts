import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

/** `before` drops the connection instead of passing the chunk on, and `after` drops it instead of the answer. */
export type Mishap = (chunk: string) => 'before' | 'after' | false | undefined;

/** Forwards to a port on loopback, and drops connections when what a client sends calls for it. */
export async function unreliableProxy(port: number, mishap: Mishap) {
  const sockets = new Set<Socket>();
  let drops = 0;
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port, host: '127.0.0.1', noDelay: true });
    const close = () => [client, upstream].forEach((socket) => socket.destroy());
    for (const socket of [client, upstream]) sockets.add(socket.on('error', close).on('close', close));
    let doomed = false;
    client.on('data', (chunk) => {
      const when = mishap(chunk.toString('latin1'));
      if (when) drops++;
      doomed ||= when === 'after';
      if (when === 'before') close();
      else upstream.write(chunk);
    });
    upstream.on('data', (chunk) => (doomed ? close() : client.write(chunk)));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    drops: () => drops,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
