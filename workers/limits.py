"""What one job may take of a worker."""

from dataclasses import dataclass

_REMEDY = "Loosen solver.tolerance, lower solver.work_budget, send less in one job, or raise"


@dataclass(frozen=True)
class JobLimits:
    seconds: int = 3600  # of solving, summed over the parts of a batch
    mib: int = 3072  # of resident memory, beyond that of a warm worker; a basket may ask for 2,000 MB of grids

    def out_of_time(self) -> str:
        return f"The job passed the time limit of {self.seconds:,} s. {_REMEDY} --job-time-limit."

    def out_of_memory(self) -> str:
        return f"The job passed the memory limit of {self.mib:,} MiB. {_REMEDY} --job-memory-limit."


DEFAULT_LIMITS = JobLimits()
