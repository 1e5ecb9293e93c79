// Unpacks a pipeline on a machine that has nothing but Node: node launcher.cjs ARCHIVE FOLDER
// It travels alone, and must still parse in a Node that is too old.
const fs = require('fs');
const path = require('path');

const FORMAT_VERSION = 1;

function unpack(archive, folder) {
  const descriptor = fs.openSync(archive, 'r');
  const read = (length) => {
    const bytes = Buffer.allocUnsafe(length);
    for (let at = 0; at < length;) {
      const count = fs.readSync(descriptor, bytes, at, length - at, null);
      if (count === 0) throw new Error(`${archive} is cut short.`);
      at += count;
    }
    return bytes;
  };
  if (read(4).readUInt32BE(0) !== FORMAT_VERSION) throw new Error(`${archive} has another format version.`);
  const made = new Set();
  for (let length; (length = read(4).readUInt32BE(0)) > 0;) {
    const { name, size, mode, link } = JSON.parse(read(length).toString());
    const target = path.join(folder, name);
    const parent = path.dirname(target);
    if (!made.has(parent)) fs.mkdirSync(parent, { recursive: true });
    made.add(parent);
    if (link === undefined) fs.writeFileSync(target, read(size), { mode });
    else fs.symlinkSync(link, target);
  }
}

try {
  if (parseInt(process.versions.node, 10) < 20) {
    throw new Error(`It has Node ${process.versions.node}. Install Node 20 or later (https://nodejs.org).`);
  }
  unpack(process.argv[2], process.argv[3]);
} catch (error) {
  process.stderr.write(`${error.message}\n`);
  process.exitCode = 1;
}
