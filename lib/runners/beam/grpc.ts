import { credentials, Metadata, type ChannelOptions, type ServiceError } from './protocol';

/** A group of blocks, or a file of state, is one message. */
const UNLIMITED: ChannelOptions = {
  'grpc.max_receive_message_length': -1,
  'grpc.max_send_message_length': -1,
  'grpc-node.max_session_memory': 2 ** 20,
  'grpc-node.flow_control_window': 2 ** 23,
  'grpc.enable_http_proxy': 0,
  'grpc.enable_retries': 0,
};

type ClientClass<Client> = new (
  address: string,
  secrets: ReturnType<typeof credentials.createInsecure>,
  options: ChannelOptions,
) => Client;

/** Beam's services have neither TLS nor authentication. */
export function connect<Client>(Service: ClientClass<Client>, address: string): Client {
  return new Service(address, credentials.createInsecure(), UNLIMITED);
}

/** A runner tells its workers' connections apart by this. */
export function asWorker(id: string): Metadata {
  const metadata = new Metadata();
  metadata.set('worker_id', id);
  return metadata;
}

export function unary<Response>(
  call: (done: (error: ServiceError | null, response?: Response) => void) => unknown,
): Promise<Response> {
  return new Promise((resolve, reject) => call((error, response) => (error ? reject(error) : resolve(response!))));
}
