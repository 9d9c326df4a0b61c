"""How a caller watches and stops a solve."""


class Cancelled(Exception):
    """Raised from a checkpoint to abandon the solve."""


class PricingError(Exception):
    """A valid request for which no finite price could be computed. The message names the cause and the remedy."""


class MeshCache:
    """Keeps adapted meshes between solves, as bytes that only the engine reads. This default keeps nothing."""

    def entries(self, family: str) -> list[bytes]:
        """The latest few of a family. There are at most 64 families."""
        return []

    def add(self, family: str, entry: bytes) -> None:
        """Older entries may make way."""

    def drop(self, family: str, entry: bytes) -> None:
        """Forget one that is damaged or superseded."""


class Context:
    """The engine's one link to its caller. This default does nothing."""

    meshes = MeshCache()

    def checkpoint(self, progress: float) -> None:
        """Hear the share of the work done, from 0 to 1, between steps. Raise `Cancelled` to stop."""

    def part(self, start: float, share: float) -> "Context":
        """The context of one piece of the work, which begins at `start` and takes `share` of the whole."""
        return _Part(self, start, share)


class _Part(Context):
    def __init__(self, whole: Context, start: float, share: float) -> None:
        self._whole, self._start, self._share = whole, start, share
        self.meshes = whole.meshes

    def checkpoint(self, progress: float) -> None:
        self._whole.checkpoint(self._start + self._share * progress)
