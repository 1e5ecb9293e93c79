import { csv, field, option, pipeline, schema } from 'millrace';

const Account = schema({ accountId: field.int32(), owner: field.string(), country: field.string() });
const Payment = schema({ paymentId: field.int32(), accountId: field.int32(), cents: field.int32() });

/** The accounts that have no payment. */
export default pipeline(
  { options: { accounts: option.string(), payments: option.string(), output: option.string() } },
  (p, options) => {
    const payments = p.read(csv(options.payments, { schema: Payment })).keyBy((payment) => payment.accountId);

    p.read(csv(options.accounts, { schema: Account }))
      .keyBy((account) => account.accountId)
      .antiJoin(payments)
      .values()
      .write(csv(options.output, { schema: Account }));
  },
);
