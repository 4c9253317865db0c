"""Patch files, as other programs save them."""

import io

import openpyxl

# QLC+, with one fixture. Fill in its model, mode and number of slots.
WORKSPACE = """<?xml version="1.0"?><!DOCTYPE Workspace>
<Workspace xmlns="http://www.qlcplus.org/Workspace"><Engine><Fixture>
<Manufacturer>Generic</Manufacturer><Model>{}</Model><Mode>{}</Mode><Name>Left</Name>
<Universe>1</Universe><Address>0</Address><Channels>{}</Channels></Fixture></Engine></Workspace>"""


def workbook(*rows):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes for the tour"])
    sheet = book.create_sheet("Patch")
    for row in rows:
        sheet.append(row)
    book.save(saved)
    return saved.getvalue()
