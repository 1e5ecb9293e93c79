#!/usr/bin/env node
const { existsSync } = require('node:fs');
const { join } = require('node:path');

const main = join(__dirname, '../dist/lib/cli/main.js');
if (existsSync(main)) {
  require('../dist/lib/cli/prewarm').prewarmFor(process.argv.slice(2));
  require(main).main(process.argv.slice(2));
} else {
  console.error(`Millrace is not built. Run "npm install" or "npm run build" in ${join(__dirname, '..')}.`);
  process.exitCode = 1;
}
