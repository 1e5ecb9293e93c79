copy (from line_items(scaled(30000000))) to 'lineitem.parquet';
