import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { Agent, createServer, request, type AgentOptions } from 'node:https';
import type { AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import { buffer } from 'node:stream/consumers';
import { UsageError } from '../../../base/errors';
import type { BeamOptions } from '../options';
import type { Ask, DriverAddress, Relay } from './relay';

/** A key that both ends know stands in for certificates, so only the job's workers can connect or listen in. */
const SHARED_KEY_TLS = { ciphers: 'ECDHE-PSK-CHACHA20-POLY1305', maxVersion: 'TLSv1.2' } as const;

/** Workers connect to a port of the driver. Loopback workers need none that other machines can reach. */
export function directRelay({ driverHost, driverPort = 0 }: BeamOptions, isLoopback: boolean): Relay {
  return async (answer) => {
    const key = randomBytes(32);
    const server = createServer({ ...SHARED_KEY_TLS, pskCallback: () => key }, (incoming, outgoing) => {
      buffer(incoming)
        .then(answer)
        .then(
          (bytes) => outgoing.end(bytes),
          () => outgoing.destroy(),
        );
    });
    // Closing an idle connection could cross a request, which must not be sent twice.
    server.keepAliveTimeout = server.requestTimeout = 0;
    await once(server.listen(driverPort, isLoopback ? '127.0.0.1' : undefined), 'listening').catch((error: Error) => {
      throw new UsageError(`The driver cannot listen for its workers: ${error.message}\nName another --driver-port.`);
    });
    const { port } = server.address() as AddressInfo;
    const host = isLoopback ? '127.0.0.1' : (driverHost ?? hostname());
    return {
      address: { kind: 'direct', host, port, key: key.toString('base64') },
      async close(): Promise<void> {
        server.close().closeAllConnections();
      },
    };
  };
}

export function askDirectly({ host, port, key }: DriverAddress & { kind: 'direct' }): Ask {
  const pskCallback = (): object => ({ psk: Buffer.from(key, 'base64'), identity: 'worker' });
  const options = { ...SHARED_KEY_TLS, pskCallback, keepAlive: true, checkServerIdentity: (): undefined => undefined };
  const agent = new Agent(options as AgentOptions);
  return async (bytes) => {
    try {
      const [response] = await once(request({ host, port, agent, method: 'POST' }).end(bytes), 'response');
      return await buffer(response as IncomingMessage);
    } catch (error) {
      throw new Error(
        `The worker on ${hostname()} cannot reach Millrace's driver at ${host}:${port}: ${(error as Error).message}\n` +
          'The driver must run for as long as the job does. If it has another address there, give it with --driver-host.',
      );
    }
  };
}
