import { execFileSync, spawnSync } from 'node:child_process';
import { describeWithProgram } from './describe-with';

const PYTHON = process.env.PYARROW_PYTHON || 'python3';
const IMPORTS = 'import json, pyarrow as pa, pyarrow.parquet as pq';

/** Runs Python in which `pa` and `pq` are pyarrow and its Parquet module, and returns the JSON that it prints. */
export function pyarrow(script: string): any {
  const printed = execFileSync(PYTHON, ['-'], { input: `${IMPORTS}\n${script}`, encoding: 'utf8', maxBuffer: 2 ** 28 });
  return printed.trim() === '' ? undefined : JSON.parse(printed);
}

/** Declares tests that need pyarrow. Without it they are skipped, or fail if MILLRACE_REQUIRE_SERVERS is set. */
export function describeWithPyarrow(name: string, declare: () => void): void {
  const isInstalled = spawnSync(PYTHON, ['-c', IMPORTS], { env: process.env }).status === 0;
  const absence = 'pyarrow is not installed. Install it for python3, or name a Python that has it in PYARROW_PYTHON.';
  describeWithProgram(isInstalled ? undefined : absence, name, declare);
}
