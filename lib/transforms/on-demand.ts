/** Transforms that many pipelines never use. Loading them on first use shortens the start of every process. */
export const load = {
  allCombiner: (): typeof import('./combiners/all') => require('./combiners/all'),
  approxDistinct: (): typeof import('./combiners/approx-distinct') => require('./combiners/approx-distinct'),
  approxQuantiles: (): typeof import('./combiners/approx-quantiles') => require('./combiners/approx-quantiles'),
  batch: (): typeof import('./batch') => require('./batch'),
  extremes: (): typeof import('./combiners/extremes') => require('./combiners/extremes'),
  filterJoin: (): typeof import('./joins/filter-join') => require('./joins/filter-join'),
  join: (): typeof import('./joins/join') => require('./joins/join'),
  ordering: (): typeof import('./sorting/ordering') => require('./sorting/ordering'),
  partition: (): typeof import('./partition') => require('./partition'),
  pick: (): typeof import('./pick') => require('./pick'),
  reshuffle: (): typeof import('./reshuffle') => require('./reshuffle'),
  sample: (): typeof import('./sample') => require('./sample'),
  services: (): typeof import('./services/map-calls') => require('./services/map-calls'),
  sets: (): typeof import('./sets') => require('./sets'),
  sortBy: (): typeof import('./sorting/sort-by') => require('./sorting/sort-by'),
  topCombiner: (): typeof import('./combiners/top') => require('./combiners/top'),
};
