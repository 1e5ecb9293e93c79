-- Shopping carts with a struct and a list of structs, and nulls at each level.
copy (
  select i::int as cartId,
    if(pick(i, 1, 10) < 3, 'SAVE' || pick(i, 2, 40), null) as coupon,
    if(pick(i, 3, 10) < 8, {country: country(i, 4), cents: if(pick(i, 5, 4) > 0, pick(i, 6, 2000), null)}, null)
      as delivery,
    [{sku: 'sku-' || pick(i * 8 + n, 7, 5000), quantity: pick(i * 8 + n, 8, 4) + 1, cents: pick(i * 8 + n, 9, 20000)}
      for n in range(pick(i, 10, 6))] as items
  from range(scaled(6000000)) t(i)
) to 'carts.parquet';
