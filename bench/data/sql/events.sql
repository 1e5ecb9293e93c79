-- What a web shop's pages report. Only a purchase has an amount.
copy (
  select i as id, strftime(timestamp '2024-01-01' + to_seconds(i), '%Y-%m-%dT%H:%M:%SZ') as time,
    one_of(i, 1, ['view', 'view', 'click', 'purchase']) as type,
    {id: 'user-' || pick(i, 2, 100000), country: country(i, 3)} as user,
    '/products/' || pick(i, 4, 5000) as page, if(type = 'purchase', pick(i, 5, 50000) + 1, null) as cents
  from range(scaled(2000000)) t(i)
) to 'events.jsonl.gz' (format json);
