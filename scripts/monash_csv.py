#!/usr/bin/env python3
"""Prints the condenser of Monash University's chiller workbook as CSV: scripts/monash_csv.py WORKBOOK > condenser.csv

The workbook has two kinds of date. Those after the 12th of a month are text, month first. Excel has made date cells of
the others, with the day and the month swapped.
"""

import csv
import sys
import zipfile
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree

COLUMNS = {
    "primary_supply_c": "CDWST",
    "primary_return_c": "CDWRT",
    "refrigerant_c": "Cond Refrigerant Temp",
    "compressor_kw": "Demand Kilowatts",
}
TITLE_ROWS = 2
EXCEL_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)


def sheet_rows(path: str) -> list[dict[str, str]]:
    """Each row's values, by the letters of their columns."""
    with zipfile.ZipFile(path) as workbook:
        texts = ["".join(item.itertext()) for item in ElementTree.parse(workbook.open("xl/sharedStrings.xml")).getroot()]
        sheet = ElementTree.parse(workbook.open("xl/worksheets/sheet1.xml"))

    def value(cell: ElementTree.Element) -> str:
        stored = cell.findtext("{*}v", "")
        return texts[int(stored)] if cell.get("t") == "s" else stored

    return [{cell.attrib["r"].rstrip("0123456789"): value(cell) for cell in row} for row in sheet.iterfind(".//{*}row")]


def clock_time(cell: str) -> datetime:
    """The time on the building's clock, taken as UTC so that its days stay whole."""
    if "/" in cell:
        return datetime.strptime(cell, "%m/%d/%Y %I:%M:%S %p").replace(tzinfo=UTC)
    swapped = EXCEL_EPOCH + timedelta(minutes=round(float(cell) * 24 * 60))
    return swapped.replace(month=swapped.day, day=swapped.month)


def main() -> None:
    header, *rows, _footer = sheet_rows(sys.argv[1])[TITLE_ROWS:]
    letters = {title: letter for letter, title in header.items()}
    out = csv.writer(sys.stdout, lineterminator="\n")
    out.writerow(["exchanger_id", "time", *COLUMNS])
    for row in rows:
        values = [row.get(letters[title], "") for title in COLUMNS.values()]
        out.writerow(["condenser", clock_time(row["A"]).isoformat(), *values])


if __name__ == "__main__":
    main()
