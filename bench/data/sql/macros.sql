-- A whole number below n for row i. Values come from hashes, so every run writes the same files.
create macro pick(i, salt, n) as (hash(i * 31 + salt) % n)::int;
create macro one_of(i, salt, choices) as choices[pick(i, salt, len(choices)) + 1];
-- A count that is given at full scale.
create macro scaled(n) as greatest(1, round(n * getvariable('scale')))::bigint;

create macro country(i, salt) as one_of(i, salt, ['BR', 'CA', 'DE', 'FR', 'GB', 'IN', 'JP', 'NG', 'PL', 'US']);

-- Shaped like TPC-H's lineitem, in order of orderKey.
create macro line_items(size) as table
  select (i // 4)::int as orderKey, pick(i, 1, scaled(200000)) as partKey, pick(i, 2, 10000) as supplierKey,
    (i % 4 + 1)::int as lineNumber, pick(i, 3, 50) + 1 as quantity,
    ((pick(i, 3, 50) + 1) * (90000 + pick(i, 4, 120000)) / 100)::double as price,
    (pick(i, 5, 11) / 100)::double as discount, (pick(i, 6, 9) / 100)::double as tax,
    one_of(i, 7, ['A', 'N', 'R']) as returnFlag, one_of(i, 8, ['F', 'O']) as lineStatus,
    date '1992-01-02' + pick(i, 9, 2526) as shipDate,
    one_of(i, 10, ['AIR', 'FOB', 'MAIL', 'RAIL', 'REG AIR', 'SHIP', 'TRUCK']) as shipMode,
    left(md5(i::varchar), 10 + pick(i, 11, 22)) as comment
  from range(size) t(i);
