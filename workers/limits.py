"""What one job may take of a worker."""

import os
from dataclasses import dataclass

_REMEDY = "Loosen solver.tolerance, lower solver.work_budget, send less in one job, or raise"
_VARIABLES = {"seconds": "MESHPRICE_JOB_TIME_LIMIT", "mib": "MESHPRICE_JOB_MEMORY_LIMIT"}


@dataclass(frozen=True)
class JobLimits:
    seconds: int = 3600  # of solving, summed over the parts of a batch
    mib: int = 3072  # of resident memory that it adds to its process; a basket may ask for 2,000 MB of grids

    @classmethod
    def from_environment(cls) -> "JobLimits":
        """Raises ValueError."""
        limits = {}
        for field, variable in _VARIABLES.items():
            if text := os.environ.get(variable):
                if not (text.isdecimal() and int(text)):
                    raise ValueError(f"{variable} must be a whole number above 0; got {text!r}.")
                limits[field] = int(text)
        return cls(**limits)

    def as_environment(self) -> dict[str, str]:
        return {variable: str(getattr(self, field)) for field, variable in _VARIABLES.items()}

    def out_of_time(self) -> str:
        return f"The job passed the time limit of {self.seconds:,.10g} s. {_REMEDY} --job-time-limit."

    def out_of_memory(self) -> str:
        return f"The job passed the memory limit of {self.mib:,} MiB. {_REMEDY} --job-memory-limit."


DEFAULT_LIMITS = JobLimits()
