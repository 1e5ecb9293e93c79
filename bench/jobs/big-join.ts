import { csv, field, option, pipeline, schema } from 'millrace';

const Account = schema({ accountId: field.int32(), owner: field.string(), country: field.string() });
const Payment = schema({ paymentId: field.int32(), accountId: field.int32(), cents: field.int32() });
const OwnedPayment = schema({
  paymentId: field.int32(),
  accountId: field.int32(),
  cents: field.int32(),
  owner: field.string(),
  country: field.string(),
});

/** Every payment with its account. Both sides are large, and nothing is filtered. */
export default pipeline(
  { options: { accounts: option.string(), payments: option.string(), output: option.string() } },
  (p, options) => {
    const accounts = p.read(csv(options.accounts, { schema: Account })).keyBy((account) => account.accountId);

    p.read(csv(options.payments, { schema: Payment }))
      .keyBy((payment) => payment.accountId)
      .join(accounts)
      .map(([accountId, [{ paymentId, cents }, { owner, country }]]) => ({
        paymentId,
        accountId,
        cents,
        owner,
        country,
      }))
      .write(csv(options.output, { schema: OwnedPayment }));
  },
);
