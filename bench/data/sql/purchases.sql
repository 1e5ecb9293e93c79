-- A million shoppers, and their purchases by e-mail address. One purchase in 21 has no shopper.
create macro email(n) as printf('%x@example.com', hash(n));

copy (
  select email(i) as email, 'Shopper ' || i as name, country(i, 1) as country,
    one_of(i, 2, ['free', 'plus', 'business']) as plan, date '2015-01-01' + pick(i, 3, 3000) as joined
  from range(scaled(1000000)) t(i)
) to 'shoppers.parquet';

copy (
  select i::int as purchaseId, email(pick(i, 4, scaled(1050000))::bigint) as email, pick(i, 5, 50000) + 1 as cents,
    timestamp '2024-01-01' + to_seconds(i * 3) as paidAt
  from range(scaled(8000000)) t(i)
) to 'purchases.parquet';
