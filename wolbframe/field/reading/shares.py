"""Trap results that give a share or a percentage, and no counts."""

import numpy as np

from wolbframe.errors import InputError
from wolbframe.field.reading.claims import Names, claims
from wolbframe.field.reading.entries import is_share
from wolbframe.field.reading.rows import Rows, list_rows
from wolbframe.field.reading.words import heading

FEW_PERCENT = 5  # A column that passes 1, but never this, may be shares with a slip among them.


def choose_share(rows: Rows, given: str) -> int:
    """The column that `--share` names, unless its name says that it holds something else."""
    position, *others = rows.find("--share", given)
    if others:
        raise InputError(f"--share {given} names several columns, and shares do not add up. Give one.")
    title, name = heading(rows.names[position]), rows.names[position]
    if title.says("cumulative") or title.scale > 1:
        raise InputError(f"{rows.grid.source}: column {name} is not each date's own share. Give --share another.")
    if not is_share(rows, position) and any(each.readable for each in claims(rows.names, "--tested")):
        rows.account.warnings.append(
            f"Column {name} is read as shares, though the file has the numbers tested. If it counts the positives, "
            "give it as --positive."
        )
    return position


def ask_for_share(rows: Rows, tested: Names) -> None:
    """Stop at a table that has shares, and nothing that they could be shares of."""
    shares = [position for position in range(rows.width) if is_share(rows, position)]
    plain = [each for each in claims(rows.names, "--positive") if each.position not in shares]
    if shares and not (tested or plain or claims(rows.names, "--tested")):
        advice = "Name the numbers tested with --tested or, if there are none, fit the shares alone with:"
        rows.ask("has shares, but no column with a usual name for --tested", "--share", shares, advice)


def as_shares(rows: Rows, position: int, values: np.ndarray) -> np.ndarray:
    """A column's values as the infected share, from 0 to 1."""
    name, account = rows.names[position], rows.account
    rows.refuse(values > 100, [position], "is more than 100%. Correct it.")
    signed = rows.test(position, lambda cell: str(cell).rstrip().endswith("%"))
    bare = rows.kept & ~signed
    most = values[bare].max(initial=0)
    if signed.any() and 0 < most <= 1:  # A spreadsheet keeps 40% as 0.4, unless it was typed as text.
        problem = "may be a share or a percentage, as other cells have a % sign. Write them all one way."
        rows.refuse(bare & (values > 0), [position], problem)
    percent = signed.any() or most > 1
    if not percent and most and heading(name).says("percent"):
        account.warnings.append(
            f"Column {name} never passes 1, and {most:g} is read as {100 * most:g}%. If that is wrong, write its "
            "cells with a % sign."
        )
    elif 1 < most < FEW_PERCENT and not (signed.any() or heading(name).says("percent")):
        account.warnings.append(
            f"Column {name} passes 1 ({list_rows(rows.numbers[bare & (values > 1)])}), so all of it is read as "
            "percentages. If they are shares, correct those cells."
        )
    negative = heading(name).says("negative")
    account.notes.append(f"{name}: read as {'percentages' if percent else 'shares'}{' uninfected' * negative}")
    shares = values / (100 if percent else 1)
    return 1 - shares if negative else shares
