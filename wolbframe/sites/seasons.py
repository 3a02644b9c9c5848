"""Turns a site's months into each day's factors on a model's parameters."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np

from wolbframe.errors import InputError, suggest
from wolbframe.models import Model
from wolbframe.sites.site import MONTHS, MOST_DAYS, Site

# From far enough back for the wild population to find its cycle, to well past the longest that a plan is followed.
FIRST_DAY, LAST_DAY = -4 * MOST_DAYS, 9 * MOST_DAYS


@dataclass(frozen=True, eq=False)
class Seasons:
    """Each day's factors on some parameters. Day 0 is the model's t = 0: the start of any past releases."""

    columns: np.ndarray  # (seasonal,): the parameters' places in `model.parameters()`
    factors: np.ndarray  # (days, seasonal), from `first_day`
    first_day: int = FIRST_DAY

    @classmethod
    def of(cls, site: Site, model: Model, checked: Sequence[Model] = ()) -> Self:
        """The seasons of a site, on a model that has passed `with_density`. They must keep `checked` within bounds."""
        dates = _dates(site, np.arange(FIRST_DAY, LAST_DAY))
        factors: dict[str, Any] = {}
        for key, name, daily in _factors(site, model, dates):
            factors[name] = factors.get(name, 1) * daily
            for each in checked:
                _check_range(key, model, name, getattr(each, name) * factors[name], dates)
        names = list(model.parameters())
        return cls(np.array([names.index(name) for name in factors]), np.column_stack(list(factors.values())))

    def applied(self, parameters: np.ndarray, day: Any) -> np.ndarray:
        """Rows of parameters as they are on one day, or on a day of their own."""
        applied = parameters.copy()
        applied[:, self.columns] *= self.factors[np.asarray(day, int) - self.first_day]
        return applied


def check_seasons(site: Site, model: Model, variants: Sequence[Model]) -> None:
    """Refuse seasons that do not fit the model, or that take a parameter of one of its variants out of bounds."""
    if site.seasonal:
        Seasons.of(site, with_density(model), [with_density(each) for each in variants])


def by_day(site: Site, monthly: Sequence[float], days: np.ndarray) -> np.ndarray:
    """Twelve monthly values on these days, counted from 1."""
    return _joined(monthly, _dates(site, days - 1 + len(site.past_releases)))


def with_density(model: Model) -> Model:
    """The model, with a parameter that sets the room if it names none."""
    if model.density is not None:
        return model
    roomy: Model = object.__new__(_roomy(model.__class__))
    vars(roomy).update(vars(model), relative_room=1.0)
    return roomy


@cache
def _roomy(kind: Any) -> Any:
    @dataclass(frozen=True)
    class Roomy(kind):
        """With twice the room, twice the mosquitoes do twice as much of everything."""

        relative_room: float = 1.0
        density = "relative_room"

        def derivatives(self, t: Any, state: Any) -> list[Any]:
            usual = state.copy()
            for i, count in enumerate(state):
                usual[i] = count / self.relative_room
            return [self.relative_room * change for change in super().derivatives(t, usual)]

    return Roomy


def _factors(site: Site, model: Model, dates: np.ndarray) -> Iterator[tuple[str, str, np.ndarray]]:
    """Each key, a parameter that it acts on, and its factor on each date."""
    if site.abundance:
        room = _joined(site.abundance, dates) / np.mean(site.abundance)
        yield "site.abundance", str(model.density), room ** (1 / _density_power(model))
    if site.temperature:
        _check_temperatures(site.temperature, model)
        for name, daily in model.thermal_response(_joined(site.temperature, dates)).items():
            yield "site.temperature", name, np.broadcast_to(daily, dates.shape)
    for name, monthly in site.season.items():
        if name not in (known := model.parameters().keys() - {"relative_room"}):
            raise InputError(f"site.season.{name} is no parameter of this model. {suggest(name, known)}")
        yield f"site.season.{name}", name, _joined(monthly, dates)


def _dates(site: Site, days: np.ndarray) -> np.ndarray:
    return np.datetime64(site.date(1)) + (days - len(site.past_releases))


def _joined(monthly: Sequence[float], dates: np.ndarray) -> np.ndarray:
    """A value stands on its month's 15th, and straight lines join them."""
    months = np.arange(dates.min().astype("M8[M]") - 1, dates.max().astype("M8[M]") + 2)
    middles = months.astype("M8[D]") + 14
    return np.interp(dates.astype(int), middles.astype(int), np.array(monthly)[months.astype(int) % 12])


def _density_power(model: Model) -> float:
    """The power of the density parameter by which the wild population grows: 1 for a capacity, −1 for competition."""
    name = str(model.density)
    if name == "relative_room":
        return 1.0
    usual, nudged = (
        model.count(model.wild, each.equilibria().wild)
        for each in (model, model.substitute({name: 1.01 * getattr(model, name)}))
    )
    if not (usual and nudged and (power := round(math.log(nudged / usual) / math.log(1.01), 4))):
        raise InputError(f"site.abundance acts on model.{name}, which does not change the wild density here.")
    return power


def _check_temperatures(monthly: Sequence[float], model: Model) -> None:
    def responds(celsius: np.ndarray) -> Any:
        with np.errstate(all="ignore"):
            factors = np.array(np.broadcast_arrays(celsius, *model.thermal_response(celsius).values())[1:])
        return ((factors > 0) & (factors < np.inf)).all(axis=0)

    if not (names := model.thermal_response(np.array([27.0]))):
        raise InputError(
            f"site.temperature needs a response to temperature, and {type(model).__name__} has none. "
            "Give site.abundance or site.season.NAME, or define the model's thermal_response."
        )
    for name in sorted(names.keys() - model.parameters().keys()):
        raise InputError(
            f"The thermal_response names {name}, which is no parameter. {suggest(name, model.parameters())}"
        )
    for month in np.flatnonzero(~responds(np.array(monthly)))[:1]:
        scale = np.arange(-500, 1000) / 10
        span = scale[responds(scale)]
        advice = f" It runs from {span.min():g} to {span.max():g} °C." if len(span) else ""
        converted = (monthly[month] - 32) / 1.8
        if monthly[month] > 45 and responds(np.array([converted]))[0]:
            advice += f" If this is Fahrenheit, give Celsius: {converted:.1f}."
        raise InputError(
            f"In {MONTHS[month]}, site.temperature={monthly[month]:g} is beyond the model's response.{advice}"
        )


def _check_range(key: str, model: Model, name: str, values: np.ndarray, dates: np.ndarray) -> None:
    high = model.bounds(name)[1]
    # A factor of 1 / 0.95 on 0.95 may land a rounding error past 1.
    values = np.where(values <= high * (1 + 1e-12), np.minimum(values, high), values)
    for day in (values.argmax(), values.argmin()):
        try:
            model.check_parameter(name, float(values[day]))
        except InputError as error:
            month = MONTHS[dates[day].astype("M8[M]").astype(int) % 12]
            allowed = str(error).rpartition("Give ")[2]
            raise InputError(
                f"In {month}, {key} takes model.{name} to {values[day]:.4g}, and it must be {allowed} The numbers of "
                f"site.season are factors on model.{name}, or on each end of its range under uncertainty."
            ) from None
