export {
  protobufCoder,
  type ProtobufMessageOptions,
  protobufMessages,
  type ProtobufType,
} from './connectors/registry/protobuf-messages';
