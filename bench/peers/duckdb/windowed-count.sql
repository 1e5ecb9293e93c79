-- The bids of nexmark/events.ts.
create macro stir(x) as (xor(x, x >> 16) * 73244475) & 4294967295;
create macro fold(x) as xor(x, x >> 16) >> 1;
copy (
  with
    once as (select range as i, stir(range) as a from range($events) where range % 50 >= 4),
    twice as (select i, stir(a) as b from once),
    noisy as (select i, fold(b) as noise from twice),
    again as (select i, noise, stir(noise) as c from noisy),
    last as (select i, noise, stir(c) as d from again),
    drawn as (select 1767225600000 + i // 100 - noise % 21 as time, i // 50 * 3 as newest, fold(d) as more from last)
  select
    (time // 200 + 1) * 200 as "end",
    if(more & 65536 > 0, newest - newest % 100, greatest(0, newest - (more >> 17) % 100)) as auction,
    count(*) as bids
  from drawn
  group by all
) to $output (format json);
