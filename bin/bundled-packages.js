// These packages are ES modules only, which `require` cannot load on every Node 20, nor under Jest. The build links
// them into the library, and this file is the Jest transformer that does the same for tests.
const { buildSync } = require('esbuild');

exports.ES_ONLY_PACKAGES = ['log-update', 'p-map', 'p-retry'];

exports.asCommonJs = (file) => {
  const options = { entryPoints: [file], bundle: true, platform: 'node', write: false, metafile: true };
  const { outputFiles, metafile } = buildSync(options);
  return { code: outputFiles[0].text, inputs: Object.keys(metafile.inputs) };
};

exports.process = (_source, file) => ({ code: exports.asCommonJs(file).code });
