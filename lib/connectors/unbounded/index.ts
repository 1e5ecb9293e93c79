export { defineUnboundedSource } from './define-unbounded-source';
export { tailFile } from './tail/tail-file';
export { ticker } from './ticker';
export { watchFiles } from './watch/watch-files';
