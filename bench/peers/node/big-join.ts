import { eachRow } from './lines';
import { writeOutput } from './output';

writeOutput(async (write) => {
  const accounts = new Map<number, { owner: string; country: string }>();
  await eachRow('accounts.csv', ',', ([accountId, owner, country]) => {
    accounts.set(Number(accountId), { owner, country });
  });
  write('paymentId,accountId,cents,owner,country');
  await eachRow('payments.csv', ',', ([paymentId, accountId, cents]) => {
    const account = accounts.get(Number(accountId));
    if (account) write(`${paymentId},${accountId},${cents},${account.owner},${account.country}`);
  });
});
