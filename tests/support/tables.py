"""Rows, saved in each form that a table comes in."""

import io
import json

import openpyxl


def delimited(rows, separator=","):
    return "".join(
        separator.join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows
    )


def workbook(**sheets):
    """An .xlsx file's bytes. Each sheet is a list of rows."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    return saved(book)


def saved(book):
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def squares(places):
    """GeoJSON for some (properties, lon, lat). Each feature's own id is its index."""
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    features = [
        {
            "type": "Feature",
            "id": index,
            "properties": properties,
            "geometry": {
                "type": "Polygon",
                "coordinates": [[(lon + x / 1e3, lat + y / 1e3) for x, y in corners]],
            },
        }
        for index, (properties, lon, lat) in enumerate(places)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})
