"""Keeping a name in a CSV file from being taken for a formula."""

import polars as pl

# Apostrophes before the sign count too, or two different names could come out the same.
_FORMULA = r"^('*[=+\-@\t\r])"


def names_as_text(frame: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """Put an apostrophe before each value that starts like a formula, in the given columns or in all that hold text."""
    chosen = frame.select(columns or pl.col(pl.String))
    # All those signs sort before the letters, and the least value is much quicker to find than a pattern.
    suspects = [column.name for column in chosen if str(column.min()) < "A"]
    return frame.with_columns(pl.col(suspects).str.replace(_FORMULA, "'${1}"))
