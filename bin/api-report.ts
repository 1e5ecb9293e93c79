// Refreshes docs/api.txt from the build.
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { publicApi } from './public-api';

const ROOT = dirname(__dirname);
const { report, untyped } = publicApi(ROOT);
writeFileSync(join(ROOT, 'docs/api.txt'), report);
if (untyped.length > 0) {
  console.error(`The public API must have no "any", but these do: ${untyped.join(', ')}`);
  process.exitCode = 1;
}
