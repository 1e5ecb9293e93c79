// The program that a detached job's driver runs: `millrace run`, and a record of how it goes.
import { exitAfter } from '../../exit';
import { runCommand } from '../../run';
import { takeOver } from '../handover';
import { folderOf } from '../store';
import { Recorder } from './recorder';

const folder = folderOf(process.argv[2]);
const invocation = takeOver();

void exitAfter(() => {
  const recorder = new Recorder(folder, invocation.target.file);
  return runCommand({ ...invocation, supervise: (pipeline, settings) => recorder.follow(pipeline, settings) });
});
