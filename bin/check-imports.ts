// The part of lint that needs the whole graph of imports: the order of the layers, and no cycles.
import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { importFaults } from './import-rules';

const LIB = join(__dirname, '../lib');
const files = readdirSync(LIB, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('.ts'));
const faults = importFaults(
  new Map(files.sort().map((path) => [path.replaceAll(sep, '/'), readFileSync(join(LIB, path), 'utf8')])),
);
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
