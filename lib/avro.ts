export { avro, type AvroOptions } from './connectors/files/avro/avro';
export { type AvroMessageOptions, avroMessages } from './connectors/registry/avro-messages';
