import { ABSENCE, IS_INSTALLED, KafkaCluster } from './kafka/cluster';

export { eventually, KafkaCluster, PASSWORD } from './kafka/cluster';
export { REQUESTS } from './kafka/relay';

/** Declares tests that need a cluster. Without Kafka they are skipped, or fail if MILLRACE_REQUIRE_SERVERS is set. */
export function describeWithKafka(
  name: string,
  declare: (cluster: KafkaCluster) => void,
  cluster = new KafkaCluster(),
): void {
  if (!IS_INSTALLED && !process.env.MILLRACE_REQUIRE_SERVERS) {
    process.stderr.write(`Skipped "${name}": ${ABSENCE}\n`);
    return describe.skip(name, () => declare(cluster));
  }
  describe(name, () => {
    beforeAll(() => (IS_INSTALLED ? cluster.start() : Promise.reject(new Error(ABSENCE))), 300_000);
    afterEach(() => void (cluster.relay.mishap = undefined));
    afterAll(() => cluster.stop());
    declare(cluster);
  });
}
