#!/usr/bin/env bash
# Writes the files that a user of a release would have kept. Run it in an empty folder, with that
# release on the PATH. A manifest records its inputs' whole paths, so choose a neutral folder.
set -euo pipefail
night=(--stock stock.parquet --date 2027-03-01)

freshlot sample -o catalogue.parquet --rows 16 --stock stock.parquet --sales sales.parquet
freshlot sample -o catalogue.xlsx --rows 16
printf 'store,sku,age_days,received,wasted\n1,100002,1,50,1\n1,100002,2,50,4\n' >waste.csv
printf 'sku,max_order_quantity\n100016,0.5\n' >limits.csv # so that a row is rejected
rejecting=(--join limits.csv --allow-rejected 10%)

for ending in parquet xlsx; do
    freshlot plan catalogue.parquet --detail "${rejecting[@]}" -o "plan.$ending"
done
for ending in parquet csv xlsx; do
    freshlot reorder catalogue.parquet "${night[@]}" -o "orders.$ending"
done
freshlot reorder catalogue.parquet "${night[@]}" "${rejecting[@]}" -o orders/ --partition-by delivery_date
for ending in parquet csv; do
    freshlot estimate sales.parquet --waste waste.csv -o "demand.$ending"
done
freshlot simulate catalogue.parquet --days 28 --runs 2 -o simulation.parquet
