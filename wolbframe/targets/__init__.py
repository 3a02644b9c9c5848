"""What counts as done."""

from wolbframe.targets.threshold import TARGETS, Target, establishes

__all__ = ["TARGETS", "Target", "establishes"]
