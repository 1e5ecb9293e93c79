// Assembles each lib/**/NAME.wat into NAME.wasm.js beside it, which is what `import … from './NAME.wasm'` finds.
// The bytes are inside a script so that they survive any bundler. Both the build and Jest run this first.
const { readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');

const SOURCE = join(__dirname, '../lib');

module.exports = async function assembleWasm() {
  const wabt = await require('wabt')();
  for (const name of readdirSync(SOURCE, { recursive: true }).filter((path) => path.endsWith('.wat'))) {
    const file = join(SOURCE, name);
    // A copy, since wabt reads all of the ArrayBuffer, which small Buffers share.
    const program = wabt.parseWat(file, new Uint8Array(readFileSync(file)), { simd: true });
    program.validate();
    const base64 = Buffer.from(program.toBinary({}).buffer).toString('base64');
    writeFileSync(file.replace(/\.wat$/, '.wasm.js'), `exports.bytes = Buffer.from('${base64}', 'base64');\n`);
  }
};
