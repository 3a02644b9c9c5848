"""What counts as done."""

from wolbframe.targets.base import TARGETS, Target
from wolbframe.targets.basin import establishes
from wolbframe.targets.built_in import Basin, Protected, Secure

__all__ = ["TARGETS", "Basin", "Protected", "Secure", "Target", "establishes"]
