"""How a caller watches and stops a solve."""


class Cancelled(Exception):
    """Raised from a checkpoint to abandon the solve."""


class PricingError(Exception):
    """A valid request for which no finite price could be computed. The message names the cause and the remedy."""


class Context:
    """The engine's one link to its caller. This default does nothing."""

    def checkpoint(self, progress: float) -> None:
        """Hear the share of the work done, from 0 to 1, between steps. Raise `Cancelled` to stop."""
