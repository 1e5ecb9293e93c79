import { join } from 'node:path';
import { type Digest, RowDigest } from '../answers/row-digest';
import { LineWriter } from './line-writer';
import { type Random, scatter } from './random';
import { scaled } from './scale';
import type { Vocabulary } from './vocabulary';

const COUNTRIES = ['BR', 'CA', 'DE', 'FR', 'GB', 'IN', 'JP', 'NG', 'PL', 'US'];

/** Three million accounts and five million payments, neither in key order. One payment in 21 has no account. */
export function writePayments(folder: string, titles: number, random: Random, vocabulary: Vocabulary): Digest {
  const accountFile = new LineWriter(join(folder, 'accounts.csv'), 'accountId,owner,country');
  const accounts = Array.from({ length: scaled(3_000_000, titles) }, (_, index) => {
    const account = { owner: vocabulary.phrase(2, 3), country: random.pick(COUNTRIES) };
    accountFile.write(`${scatter(index)},${account.owner},${account.country}`);
    return account;
  });
  accountFile.close();

  const paymentFile = new LineWriter(join(folder, 'payments.csv'), 'paymentId,accountId,cents');
  const answer = new RowDigest();
  const payments = scaled(5_000_000, titles);
  for (let paymentId = 1; paymentId <= payments; paymentId++) {
    const index = Math.floor(random.fraction() * accounts.length * 1.05);
    const payment = [paymentId, scatter(index), random.between(1, 500_000)];
    paymentFile.write(payment.join());
    const account = accounts.at(index);
    if (account) answer.add([...payment, account.owner, account.country]);
  }
  paymentFile.close();
  return answer.result();
}
