import { join } from 'node:path';
import { LineWriter } from './line-writer';
import { type Random, scatter } from './random';
import { scaled } from './scale';
import type { Vocabulary } from './vocabulary';

const COUNTRIES = ['BR', 'CA', 'DE', 'FR', 'GB', 'IN', 'JP', 'NG', 'PL', 'US'];

/** Three million accounts and five million payments, neither in key order. One payment in 21 has no account. */
export function writePayments(folder: string, scale: number, random: Random, vocabulary: Vocabulary): void {
  const accountFile = new LineWriter(join(folder, 'accounts.csv'), 'accountId,owner,country');
  const accounts = scaled(3_000_000, scale);
  for (let index = 0; index < accounts; index++) {
    accountFile.write(`${scatter(index)},${vocabulary.phrase(2, 3)},${random.pick(COUNTRIES)}`);
  }
  accountFile.close();

  const paymentFile = new LineWriter(join(folder, 'payments.csv'), 'paymentId,accountId,cents');
  const payments = scaled(5_000_000, scale);
  for (let paymentId = 1; paymentId <= payments; paymentId++) {
    const index = Math.floor(random.fraction() * accounts * 1.05);
    paymentFile.write(`${paymentId},${scatter(index)},${random.between(1, 500_000)}`);
  }
  paymentFile.close();
}
