// The flags of the runners that go through Beam. Each is Millrace's only beside a `--runner` that it belongs to, so
// that a pipeline's own --project or --region keeps its meaning.
import { RUNNER_GROUPS, type RunSettings } from '../runners/settings';
import { COUNT, oneOf, PORT, PROPERTY, TEXT, type FlagType } from './flag-types';

type Group = keyof typeof RUNNER_GROUPS;

export interface BeamFlag extends FlagType<unknown> {
  readonly help: string;
  /** A run setting, and the field of it that takes the value. */
  readonly sets: readonly [Group, string];
  readonly runners: readonly string[];
}

function flag<G extends Group>(
  group: G,
  field: keyof NonNullable<RunSettings[G]> & string,
  type: FlagType<unknown>,
  help: string,
): BeamFlag {
  return { ...type, help, sets: [group, field], runners: RUNNER_GROUPS[group] };
}

/** Dataflow is its own job service, and runs only containers. */
function notForDataflow(shared: BeamFlag): BeamFlag {
  return { ...shared, runners: shared.runners.filter((name) => name !== 'dataflow') };
}

const text = (value: string): FlagType<string> => ({ ...TEXT, value });
const OFF: FlagType<boolean> = { parse: () => false };
const ENVIRONMENT = oneOf('loopback', 'process', 'container');

export const BEAM_FLAGS = {
  '--job-endpoint': notForDataflow(flag('beam', 'jobEndpoint', text('host:port'), "Beam's job service")),
  '--environment': notForDataflow(flag('beam', 'environment', ENVIRONMENT, 'where workers run')),
  '--worker-command': notForDataflow(
    flag('beam', 'workerCommand', text('command'), 'starts a worker process (default: millrace-worker)'),
  ),
  '--worker-image': flag('beam', 'workerImage', text('image'), "the workers' container image"),
  '--driver-host': flag('beam', 'driverHost', text('host'), 'the address at which workers reach this process'),
  '--driver-port': flag('beam', 'driverPort', PORT, 'the port for that (default: a free one)'),
  '--pipeline-option': flag('beam', 'pipelineOptions', PROPERTY, "one of Beam's own options"),

  '--flink-master': flag('flink', 'master', text('host:port'), "the cluster's REST API (default: a local Flink)"),
  '--flink-jars': flag('flink', 'jars', text('path'), "the jars of Beam's Flink runner (default: FLINK_JARS)"),
  '--flink-state-dir': flag('flink', 'stateDir', text('url'), "where Flink keeps a stream's checkpoints"),
  '--flink-savepoint': flag('flink', 'savepoint', text('url'), 'a savepoint to resume from, in place of the last'),
  '--flink-conf': flag('flink', 'conf', PROPERTY, "a part of Flink's configuration, for this job"),

  '--project': flag('dataflow', 'project', text('id'), 'the project that runs and pays for the job'),
  '--region': flag('dataflow', 'region', text('name'), 'such as us-central1'),
  '--staging-location': flag('dataflow', 'stagingLocation', text('url'), "a gs:// folder for the job's own files"),
  '--machine-type': flag('dataflow', 'machineType', text('name'), 'such as n2-standard-4'),
  '--num-workers': flag('dataflow', 'numWorkers', COUNT, 'machines at the start'),
  '--max-workers': flag('dataflow', 'maxWorkers', COUNT, 'the most machines'),
  '--no-autoscaling': flag('dataflow', 'autoscaling', OFF, 'keep the machines of the start'),
  '--disk-size-gb': flag('dataflow', 'diskSizeGb', COUNT, "each machine's disk"),
  '--service-account': flag('dataflow', 'serviceAccount', text('email'), 'the account that workers act as'),
  '--network': flag('dataflow', 'network', text('name'), "the machines' network"),
  '--subnetwork': flag('dataflow', 'subnetwork', text('path'), 'as regions/REGION/subnetworks/NAME, or its URL'),
  '--no-public-ips': flag('dataflow', 'publicIps', OFF, 'give the machines private addresses only'),
  '--dataflow-endpoint': flag('dataflow', 'apiEndpoint', text('url'), 'in place of dataflow.googleapis.com'),
};
