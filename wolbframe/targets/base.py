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

    lasting: ClassVar[bool] = False
    """Whether, on a site with no seasons, the infection must also go on to establish."""
    max_days: ClassVar[int | None] = None
    """The default `release.max_days`, in place of the model's."""

    def __init_subclass__(cls) -> None:
        # With no annotation a subclass's `hold = 30` would be ignored, and with one it would become the first argument.
        if not isinstance(vars(cls).get("hold", field()), Field):
            cls.hold, cls.__annotations__["hold"] = field(default=cls.hold, kw_only=True), int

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
