"""Draws what a grid shows as text, and makes picture files."""

import io

from PIL import Image

# "Hi F" in the font of 8 rows. No letter but the H looks the same in a mirror.
HI_F = [
    "#...#..#....#####",
    "#...#.......#....",
    "#...#.##....#....",
    "#####..#....####.",
    "#...#..#....#....",
    "#...#..#....#....",
    "#...#.###...#....",
    ".................",
]


def drawn(levels, columns, emitters=3):
    """Returns the rows of a grid that is wired row by row, with "#" for each lit pixel."""
    starts = range(0, len(levels), emitters)
    marks = "".join("#" if any(levels[at : at + emitters]) else "." for at in starts)
    return [marks[at : at + columns] for at in range(0, len(marks), columns)]


def placed(rows, left, columns):
    """Returns a drawing as it shows on a grid, with its first column at `left`."""
    return [
        ("." * max(left, 0) + row[max(-left, 0) :]).ljust(columns, ".")[:columns] for row in rows
    ]


def saved(image, file_format="PNG", **options):
    file = io.BytesIO()
    image.save(file, file_format, **options)
    return file.getvalue()


def plain(color, size=(8, 8)):
    return saved(Image.new("RGB", size, color))
