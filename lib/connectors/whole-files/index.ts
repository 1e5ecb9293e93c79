export { filesByKey } from './files-by-key';
export { wholeFiles } from './whole-files';
