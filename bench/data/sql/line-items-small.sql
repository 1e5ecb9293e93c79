copy (from line_items(scaled(6000000))) to 'lineitem-small.parquet';
