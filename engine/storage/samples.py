"""Small requests that between them call every storage kernel."""

from engine.schema.storage.request import StorageRequest
from engine.storage.valuation import value

_BODY = {
    "market": {"spot": 3, "rate": 0.05},
    "model": {"type": "mean_reverting", "mean_reversion": 2, "level": 3, "sigma": 0.5},
    "facility": {
        "capacity": 100,
        "horizon": 0.05,
        "rates": {"type": "constant", "injection_per_day": 1, "withdrawal_per_day": 1},
    },
}


def warm_up() -> None:
    """Compile the kernels, or load them from the disk cache."""
    for method in ("semi_lagrangian", "upwind", "cg"):
        value(StorageRequest.model_validate(_BODY | {"solver": {"method": method, "tolerance": 100}}))
