import { eachRow } from './lines';
import { writeOutput } from './output';

writeOutput(async (write) => {
  const visitors = new Map<string, { visits: number; seconds: number }>();
  await eachRow('visits.csv', ',', ([visitor, , seconds]) => {
    const totals = visitors.get(visitor);
    if (totals) {
      totals.visits += 1;
      totals.seconds += Number(seconds);
    } else {
      visitors.set(visitor, { visits: 1, seconds: Number(seconds) });
    }
  });
  write('visitor,visits,seconds');
  for (const [visitor, { visits, seconds }] of visitors) write(`${visitor},${visits},${seconds}`);
});
