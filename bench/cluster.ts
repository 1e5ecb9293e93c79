// Starts and stops a standalone Spark master, two workers and SeaweedFS, all on loopback.
//
//   eval "$(npx tsx bench/cluster.ts start)"     sets SPARK_MASTER and the AWS_ variables; the bucket is s3://data
//   npx tsx bench/cluster.ts stop
import { join, resolve } from 'node:path';
import { startCluster, stopCluster } from './cluster/cluster';

async function main([command, folder = join(__dirname, '.work', 'cluster')]: string[]): Promise<void> {
  if (command === 'stop') return stopCluster(resolve(folder));
  if (command !== 'start') throw new Error('usage: cluster.ts start|stop [FOLDER]');
  const { environment } = await startCluster(resolve(folder));
  for (const [name, value] of Object.entries(environment)) console.log(`export ${name}='${value}'`);
}

main(process.argv.slice(2)).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
