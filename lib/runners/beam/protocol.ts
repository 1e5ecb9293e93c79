// Beam's portability API, as its own package defines it. The build bundles this file with what it names, so users
// install neither that package nor gRPC, and only jobs on Beam load them.
export { credentials, Metadata, Server, ServerCredentials, status } from '@grpc/grpc-js';
export type { ChannelOptions, Client, ClientDuplexStream, ServiceError } from '@grpc/grpc-js';
export * as artifacts from 'apache-beam/proto/beam_artifact_api';
export * from 'apache-beam/proto/beam_artifact_api.grpc-client';
export * as fn from 'apache-beam/proto/beam_fn_api';
export * from 'apache-beam/proto/beam_fn_api.grpc-client';
export * from 'apache-beam/proto/beam_fn_api.grpc-server';
export * as jobs from 'apache-beam/proto/beam_job_api';
export * from 'apache-beam/proto/beam_job_api.grpc-client';
export * as provision from 'apache-beam/proto/beam_provision_api';
export * from 'apache-beam/proto/beam_provision_api.grpc-client';
export * as model from 'apache-beam/proto/beam_runner_api';
export { Struct } from 'apache-beam/proto/google/protobuf/struct';
export { MonitoringInfo } from 'apache-beam/proto/metrics';
