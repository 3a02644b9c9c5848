"""What a target states."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import Field, dataclass, field
from typing import Any, ClassVar

from wolbframe.models import Model
from wolbframe.options import ADDED
from wolbframe.plugins import Registry
from wolbframe.sites import Site


@dataclass(frozen=True)
class Target(ABC):
    """Where a plan must take the population. A subclass is a frozen dataclass whose fields are its options."""

    hold: int = field(default=0, kw_only=True, metadata=ADDED)
    """The margin must stay above 0 at the end of this many further days, with no further release."""
    coverage: float = field(default=0.8, kw_only=True, metadata=ADDED)
    """On an open site, the share of its area in which the margin must be above 0."""

    lasting: ClassVar[bool] = False
    """Whether, on a closed site with no seasons, the infection must also go on to establish."""
    max_days: ClassVar[int | None] = None
    """The default `release.max_days`, in place of the model's."""

    def __init_subclass__(cls) -> None:
        # With no annotation a subclass's `hold = 30` would be ignored, and with one it would become the first argument.
        for name, kind in (("hold", int), ("coverage", float)):
            if not isinstance(vars(cls).get(name, field()), Field):
                setattr(cls, name, field(default=getattr(cls, name), kw_only=True))
                cls.__annotations__[name] = kind

    @abstractmethod
    def margin(self, model: Model, state: Any) -> Any:
        """Above 0 in the target, and about 1 in size; or a tuple of margins that must all be above 0.

        `state` is one hectare's. Write it as you would a model's `derivatives`.
        """

    def prepare(self, model: Model) -> Mapping[str, Any] | None:
        """Work out, once for each set of parameters, numbers and arrays that `margin` then finds as attributes."""
        return None

    def check(self, model: Model, site: Site) -> None:  # noqa: B027
        """Raise `InputError` if the target means nothing for this model or this site."""

    @property
    def words(self) -> str:
        """The target in a sentence, as in "the plan reaches ..."."""
        return f"the target {TARGETS.name(self)}"


TARGETS = Registry("target", "wolbframe.targets", Target)
