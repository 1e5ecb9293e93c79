// What one would write without Millrace, with the same client: node kafka-loop.mjs BROKERS RECORDS OUTPUT
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { Consumer, jsonDeserializer } from '@platformatic/kafka';

const [brokers, records, output] = process.argv.slice(2);
const consumer = new Consumer({
  clientId: 'loop',
  groupId: randomUUID(),
  bootstrapBrokers: brokers.split(','),
  deserializers: { value: jsonDeserializer },
});
const stream = await consumer.consume({ topics: ['orders'], mode: 'earliest', autocommit: false });
const counts = new Map();
let left = Number(records);
for await (const { value } of stream) {
  counts.set(value.shop, (counts.get(value.shop) ?? 0) + 1);
  if (--left === 0) break;
}
writeFileSync(output, [...counts].map((pair) => `${JSON.stringify(pair)}\n`).join(''));
// Leaving the group would wait for the last fetch.
process.exit();
