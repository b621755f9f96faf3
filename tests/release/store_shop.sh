#!/usr/bin/env bash
# Writes a shop's folder after two nights, the second with a buyer's change. Run it in an empty
# folder, with a release and its Python on the PATH. The shop's own exports are left out: copy that
# release's examples/chain to exports/, beside the shop.
set -euo pipefail
exports="$(dirname "$0")/../../examples/chain"
cp -r "$exports/." .

freshlot init --date 2027-03-01
freshlot night --date 2027-03-01
freshlot night --date 2027-03-02
python - <<'END'
import openpyxl

book = openpyxl.load_workbook("orders/2027-03-02.xlsx")
cases = [cell.value for cell in book.active[1]].index("order_cases")
next(row[cases] for row in book.active.iter_rows(2) if row[cases].value).value += 1
book.save("orders/2027-03-02.xlsx")
END
freshlot purchase-orders --date 2027-03-02

rm -r reports $(ls "$exports") # nothing reads a report again
