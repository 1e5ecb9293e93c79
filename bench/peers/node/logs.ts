import { eachLine } from './lines';
import { writeOutput } from './output';

writeOutput(async (write) => {
  const users = new Map<string, { userId: string; failures: number; bytes: number; slowest: number }>();
  await eachLine('logs.jsonl', (line) => {
    const { user, request, response } = JSON.parse(line);
    if (response.status < 400 || !request.path.startsWith('/api/')) return;
    let totals = users.get(user.id);
    if (!totals) {
      totals = { userId: user.id, failures: 0, bytes: 0, slowest: 0 };
      users.set(user.id, totals);
    }
    totals.failures += 1;
    totals.bytes += response.bytes;
    totals.slowest = Math.max(totals.slowest, response.millis);
  });
  for (const totals of users.values()) write(JSON.stringify(totals));
});
