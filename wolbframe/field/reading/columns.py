"""Choose the columns that hold the counts. A name makes a claim, the values must bear it out, and a rival stops it."""

import shlex
from collections.abc import Sequence
from itertools import combinations
from typing import NoReturn

import numpy as np

from wolbframe.errors import InputError
from wolbframe.field.reading.claims import VAGUE, Claim, Names, claims
from wolbframe.field.reading.numbers import number_readings, without_percent
from wolbframe.field.reading.rows import SAMPLE_ROWS, Rows
from wolbframe.field.reading.words import heading

ROLES = {
    "--date": "the dates",
    "--trap-date": "the dates of collection",
    "--count": "the mosquitoes released",
    "--tested": "the mosquitoes tested",
    "--positive": "the positives",
}
MOST_COMPARED = 60  # columns. Comparing them takes time with the cube of their number.


def settle(rows: Rows, flag: str, contenders: Sequence[Claim]) -> Claim:
    """Take the best of some claims, unless another is as good. Warn of any word in its name that is not understood."""
    best = next((claim for claim in contenders if claim.readable), None)
    if best is None:
        _ask_for_name(rows, flag, contenders)
    if len(rivals := [claim.position for claim in contenders if claim.rank <= best.rank + 1]) > 1:
        rows.ask(f"has several columns that could hold {ROLES[flag]}", flag, sorted(rivals))
    if best.unknown:
        name = rows.names[best.position]
        rows.account.warnings.append(
            f"Column {name} is read as {ROLES[flag]}, though {' '.join(best.unknown)!r} in its name is not "
            f"understood. If that is right, {flag} {shlex.quote(name)} says so."
        )
    return best


def _ask_for_name(rows: Rows, flag: str, contenders: Sequence[Claim]) -> NoReturn:
    choices = ", ".join([name for name in rows.names[: rows.width] if name][:60])
    problem = f"({rows.grid.layout}) has no column with a usual name for {flag}"
    if not contenders:
        raise InputError(f"{rows.grid.source} {problem}. Name the column with {flag}. Choose from: {choices}.")
    unknown = " ".join(dict.fromkeys(word for claim in contenders for word in claim.unknown))
    problem += f": {unknown!r} is not understood" * bool(unknown) + f". Its columns are {choices}"
    several = " (or several, between commas, to add up)" * (len(contenders) > 1 and not flag.endswith("date"))
    rows.ask(problem, flag, [claim.position for claim in contenders], f"Name the right one{several}:")


class Counts:
    """A table's columns of numbers, with their values in the first rows that are no totals."""

    def __init__(self, rows: Rows, totals: np.ndarray) -> None:
        self.rows, plain = rows, rows.kept & ~totals
        self._first = plain & (np.cumsum(plain) <= SAMPLE_ROWS)
        self.positions = [
            position
            for position, name in enumerate(rows.names)
            if not heading(name).says("date") and rows.holds(position, lambda c: number_readings(without_percent(c)))
        ]
        self._values: dict[int, np.ndarray] = {}

    def __getitem__(self, position: int) -> np.ndarray:
        if position not in self._values:
            scale = heading(self.rows.names[position]).scale
            self._values[position] = self.rows.rough(position, self._first)[self._first].clip(-1e15, 1e15) * scale
        return self._values[position]

    def others(self, *taken: int) -> list[int]:
        """List the columns that might count mosquitoes, or places."""
        unrelated = ("day", "week", "month", "year", "money", "percent", "share")
        names = self.rows.names
        return [i for i in self.positions if i not in taken and not heading(names[i]).says(*unrelated)][:MOST_COMPARED]

    def contenders(self, flag: str, taken: Sequence[int] = ()) -> list[Claim]:
        """List the claims to `flag`, without those that the values explain away."""
        found = [claim for claim in claims(self.rows.names, flag) if claim.position not in taken]
        found = [claim for claim in found if heading(self.rows.names[claim.position]).unit == "adults"]
        numeric = [claim for claim in found if claim.position in self.positions][:MOST_COMPARED]
        if not any(claim.readable for claim in numeric):  # Reading it will name the first bad cell.
            return numeric or [claim for claim in found if claim.readable]
        # A column of plain counts with a bad cell or two must be refused for them, and not passed over.
        numeric += [c for c in found if c not in numeric and c.readable and self._has_digits(c.position)]
        kept: list[Claim] = []
        for claim in sorted(numeric, key=lambda claim: (not claim.readable, claim.rank)):
            if not any(self._same(claim.position, other.position) for other in kept):
                kept.append(claim)
        standing = [claim for claim in kept if not self._explained(claim, kept)]
        return sorted(standing or kept, key=lambda claim: claim.rank)

    def _has_digits(self, position: int) -> bool:
        return any(map(number_readings, self.rows.sample(position)))

    def _same(self, one: int, other: int) -> bool:
        if not np.array_equal(self[one], self[other], equal_nan=True):
            return False
        first, second = (self.rows.rough(i) * heading(self.rows.names[i]).scale for i in (one, other))
        return np.array_equal(first, second, equal_nan=True)

    def _explained(self, claim: Claim, contenders: Sequence[Claim]) -> bool:
        """Tell whether a column numbers the rows, or is another contender's running total, factor or part."""
        own = claim.position
        if claim.rank >= VAGUE and self.numbers_rows(own):
            return True
        for other in contenders:
            if other is claim or not other.readable:
                continue
            if self.runs_total(own, other.position):
                return True
            if self.runs_total(other.position, own):
                continue
            if self.factor(own, other.position) is not None:
                return True
            parts = [each.position for each in contenders if each.unknown and each is not other]
            pairs = [pair for pair in [*combinations(parts[:8], 2), parts] if own in pair and len(pair) > 1]
            if any(agree(sum(self[i] for i in pair), self[other.position]) for pair in pairs):
                return True
        return False

    def numbers_rows(self, position: int) -> bool:
        """Tell whether a column runs 1, 2, 3 and so on."""
        values = self[position][~np.isnan(self[position])]
        return len(values) > 1 and bool((values == np.arange(len(values)) + 1).all())

    def runs_total(self, total: int, part: int) -> bool:
        """Tell whether one column rises by the other, on most rows: it may start afresh for each zone."""
        both = ~np.isnan(self[total] + self[part])
        steps, parts = np.diff(self[total][both]), self[part][both][1:]
        return bool(2 * (np.isclose(steps, parts) & (parts > 0)).sum() > (parts > 0).sum())

    def factor(self, part: int, total: int) -> int | None:
        """Find the column, such as a number of points, by which one column is multiplied to give another."""
        for position in self.others(part, total):
            times = self[position]
            if (times > 1).any() and not ((times > 0) & (times < 1)).any() and agree(self[part] * times, self[total]):
                return position
        return None


def agree(worked_out: np.ndarray | int, written: np.ndarray) -> bool:
    """Tell whether two columns are the same, but for rounding, wherever both have a number."""
    both = ~np.isnan(worked_out + written)
    return bool((written[both] > 0).any() and np.isclose(worked_out, written, rtol=0.005)[both].all())


def choose_count(counts: Counts, given: Names, taken: Sequence[int] = ()) -> list[int]:
    """Give a release log's columns that add up to the mosquitoes released."""
    rows = counts.rows
    if given:
        return rows.find("--count", given)
    contenders = counts.contenders("--count", taken)
    unhatched = [i for i in counts.positions if heading(rows.names[i]).unit != "adults"]
    best = next((claim for claim in contenders if claim.readable), None)
    vague = best is not None and best.rank >= VAGUE and counts.numbers_rows(best.position)
    if unhatched and (best is None or vague):
        units = " and ".join(dict.fromkeys(heading(rows.names[i]).unit for i in unhatched))
        means = "to take each for one adult," if "cups" in units else "with release.survival and release.delay set,"
        advice = f"Add a column of the adults released or, {means} name the column:"
        others = [claim.position for claim in contenders if not claim.readable]
        rows.ask(f"counts {units}, which are not adults", "--count", unhatched + others, advice)
    if best and vague and not heading(rows.names[best.position]).scale > 1:
        name = rows.names[best.position]
        raise InputError(f"{rows.grid.source}: column {name} just numbers the rows. Name the counts with --count.")
    best = settle(rows, "--count", contenders)
    own, name = best.position, rows.names[best.position]

    # The values may show the column to be a part of something that no name lays claim to.
    for total in counts.others(own):
        if not counts.runs_total(total, own) and (factor := counts.factor(own, total)) is not None:
            product = f"{rows.names[total]} is {name} times {rows.names[factor]}"
            rows.ask(f"may give its count for each place or cup: {product}", "--count", [total, own])
    for other in counts.others(own) if heading(name).says("each") else []:
        if _multiplies(rows, other, name):
            ask_for_product(rows, own, other)
    for other in unhatched if best.rank >= VAGUE else []:
        if (unit := heading(rows.names[other]).unit) != "cups" and counts.factor(other, own) is not None:
            rows.ask(f"totals {unit} in {name}, which are not adults", "--count", [own], "To take them so, give:")
    for claim in contenders:
        if claim is not best and claim.rank <= best.rank + 2 and not claim.unknown:
            passed = rows.names[claim.position]
            rows.account.warnings.append(
                f"Column {name} is read as the mosquitoes released, and not {passed}. Choose with --count."
            )
    return [own]


def _multiplies(rows: Rows, position: int, name: str) -> bool:
    """Tell whether a column counts what `name` is given for each of: cups for a count per cup, else places."""
    title = heading(rows.names[position])
    if heading(" ".join(word.text for word in heading(name).words if word.meaning == "each")).says("cups"):
        return title.says("cups") and not title.says("each")
    return title.says("places") or (title.says("place") and title.says("number", "count") and not title.says("each"))


def ask_for_product(rows: Rows, each: int, many: int) -> NoReturn:
    """Stop at a count for each place or cup, beside a column that may give their number."""
    advice = "Add a column with their product or, if each row is one place, give:"
    rows.ask(f"gives {rows.names[each]}, beside a number of {rows.names[many]}", "--count", [each], advice)


def choose_results(counts: Counts, tested: Names, positive: Names) -> tuple[list[int], list[int]]:
    """Give a trap file's columns that add up to the tested, and those that hold the positives or stand for them."""
    rows = counts.rows
    tests = rows.find("--tested", tested) if tested else []
    if positive:
        results = rows.find("--positive", positive)
    else:
        taken = tests if len(tests) == 1 else []  # The tested may be given as positives plus negatives.
        results = [settle(rows, "--positive", counts.contenders("--positive", taken)).position]
    if tests:
        return tests, results

    contenders = counts.contenders("--tested", results)
    is_plain = not any(heading(rows.names[i]).says("negative", "percent", "share") for i in results)
    negatives = [
        claim
        for claim in counts.contenders("--positive", results)
        if (title := heading(rows.names[claim.position])).says("negative") and not title.says("percent", "share")
    ]
    negatives = [claim for claim in negatives if claim.readable and is_plain]
    if len(negatives) == 1 and not any(claim.readable or claim.rank <= 3 for claim in contenders):
        return [*results, settle(rows, "--tested", negatives).position], results
    best = settle(rows, "--tested", contenders)
    if best.rank >= VAGUE and is_plain:
        _check_total(counts, best.position, results, [claim.position for claim in negatives])
    return [best.position], results


def _check_total(counts: Counts, own: int, results: list[int], negatives: list[int]) -> None:
    """Stop where a column such as `Total` may be the catch, of which only some were tested."""
    rows, hits, total = counts.rows, sum(counts[i] for i in results), counts[own]
    name, others = rows.names[own], counts.others(own, *results, *negatives)
    if len(negatives) == 1 and not agree(known := hits + counts[negatives[0]], total):
        both = f"--tested {shlex.quote(','.join(rows.names[i] for i in results + negatives))}"
        rest = [i for i in others if not heading(rows.names[i]).says("tested") and agree(known + counts[i], total)]
        if not rest:
            rows.ask(f"has positives and negatives that do not add up to {name}", "--tested", [own], f"Give {both} or:")
        rows.account.warnings.append(f"The tested in {name} include {rows.names[rest[0]]}. {both} leaves those out.")
    for other in others if not negatives and heading(name).says("total", "insects") else []:
        values = counts[other]
        fits = not ((values < hits) | (values > total) | (values % 1 > 0)).any()
        between = fits and (values > hits).any() and (values < total).any()
        explained = heading(rows.names[other]).says("sex", "negative", "positive", "place", "trap")
        if between and not (explained or counts.numbers_rows(other) or agree(hits + values, total)):
            rows.ask(f"has several columns that could hold {ROLES['--tested']}", "--tested", [own, other])
