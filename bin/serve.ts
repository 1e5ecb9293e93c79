// Runs one of the tests' servers on loopback until it is interrupted: npx tsx bin/serve.ts s3 | gcs | pubsub [TOPIC…]
import { GcsServer } from '../__tests__/servers/gcs';
import { PubSubEmulator } from '../__tests__/servers/pubsub';
import { S3Server } from '../__tests__/servers/s3';

const SERVERS = new Map(Object.entries({ s3: S3Server, gcs: GcsServer, pubsub: PubSubEmulator }));

async function main([name, ...topics]: string[]): Promise<void> {
  const Server = SERVERS.get(name);
  if (!Server) throw new Error(`Name a server: ${[...SERVERS.keys()].join(', ')}.`);
  const server = new Server();
  if (server.absence) throw new Error(server.absence);
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => void server.stop().then(() => process.exit()));
  await server.start();
  if (server instanceof PubSubEmulator) for (const topic of topics) await server.newTopic({}, topic);
  else console.log(`# The bucket is named ${server.bucket}.`);
  for (const [variable, value] of Object.entries(server.env)) console.log(`export ${variable}='${value}'`);
}

main(process.argv.slice(2)).catch((error: Error) => {
  console.error(error.message);
  process.exit(1);
});
