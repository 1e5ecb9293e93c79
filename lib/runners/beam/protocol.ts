// Beam's portability API, as its own package defines it. The build bundles this file with what it names, so users
// install neither that package nor gRPC, and only jobs on Beam load them.
import * as artifacts from 'apache-beam/proto/beam_artifact_api';
import * as fn from 'apache-beam/proto/beam_fn_api';
import * as jobs from 'apache-beam/proto/beam_job_api';
import * as provision from 'apache-beam/proto/beam_provision_api';
import * as model from 'apache-beam/proto/beam_runner_api';

// Not `export * as`, which the tests' compiler breaks when it makes imports lazy.
export { artifacts, fn, jobs, provision, model };
export { credentials, Metadata, Server, ServerCredentials, status } from '@grpc/grpc-js';
export type { ChannelOptions, Client, ClientDuplexStream, ServiceError } from '@grpc/grpc-js';
export * from 'apache-beam/proto/beam_artifact_api.grpc-client';
export * from 'apache-beam/proto/beam_fn_api.grpc-client';
export * from 'apache-beam/proto/beam_fn_api.grpc-server';
export * from 'apache-beam/proto/beam_job_api.grpc-client';
export * from 'apache-beam/proto/beam_provision_api.grpc-client';
export { Struct } from 'apache-beam/proto/google/protobuf/struct';
export { MonitoringInfo } from 'apache-beam/proto/metrics';
