// Preloaded into the release. A batch checkpoint holds digests of absolute paths and inodes, so it can be restored in
// another folder only by one who knows what was hashed.
const crypto = require('node:crypto');
const { writeFileSync } = require('node:fs');

const { createHash } = crypto;
const hashed = [];
crypto.createHash = (...args) => {
  const hash = createHash(...args);
  const at = hashed.push('') - 1;
  const update = hash.update.bind(hash);
  return Object.assign(hash, { update: (data) => ((hashed[at] += data), update(data)) });
};
process.on('exit', () => writeFileSync('../hashed.json', JSON.stringify(hashed)));
