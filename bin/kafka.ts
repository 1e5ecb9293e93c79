// Runs Apache Kafka on loopback until it is interrupted: npx tsx bin/kafka.ts [BROKERS] [TOPIC…]
import { ABSENCE, IS_INSTALLED, KafkaCluster } from '../__tests__/servers/kafka/cluster';

async function main([size = '1', ...topics]: string[]): Promise<void> {
  if (!IS_INSTALLED) throw new Error(ABSENCE);
  const cluster = new KafkaCluster(Number(size));
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit());
  await cluster.start();
  for (const topic of topics) await cluster.newTopic(4, {}, topic);
  console.log(`Kafka is at ${cluster.brokers}`);
}

main(process.argv.slice(2)).catch((error: Error) => {
  console.error(error.message);
  process.exit(1);
});
