"""Price, poll and calibrate through the generated Python client. See docs/clients.md.

python examples/sdk/desk.py http://127.0.0.1:8000 examples/calibration/chain.csv
"""

import json
import os
import sys
from pathlib import Path

from meshprice_client import Client
from meshprice_client.api.default import calibrate, calibrate_file, get_job, price
from meshprice_client.models import (
    CalibrationRequest,
    ChainUpload,
    HestonStart,
    PriceRequest,
    Problem,
    Quote,
    QuotedMarket,
    Vanilla,
)
from meshprice_client.types import File

url, chain = sys.argv[1], Path(sys.argv[2])
key = os.environ.get("MESHPRICE_KEY")
client = Client(url, headers={"Authorization": f"Bearer {key}"} if key else {})


def result_of(job):
    while not isinstance(job, Problem) and job.status in ("queued", "running"):
        job = get_job.sync(job.id, client=client, wait=10)
    if isinstance(job, Problem):
        sys.exit(f"{job.type_}: {job.detail}")
    if job.status != "done":
        sys.exit(job.error.detail if job.error else "The job was cancelled.")
    return job.result


with chain.open("rb") as file:
    upload = ChainUpload(file=File(file, chain.name), model="heston", exercise="european")
    fit = result_of(calibrate_file.sync(client=client, body=upload, wait=0))

put = Vanilla(type_="vanilla", right="put", strike=100, expiry=0.5, exercise="american")
request = PriceRequest(market=fit.market, model=fit.model, instrument=put)
valuation = result_of(price.sync(client=client, body=request, wait=0))

# The fitted model's own volatilities, as quotes, lead back to it.
quotes = [Quote(expiry=quote.expiry, strike=quote.strike, implied_vol=quote.model_vol) for quote in fit.quotes]
market = QuotedMarket.from_dict(fit.market.to_dict())
again = CalibrationRequest(market=market, model=HestonStart(type_="heston"), quotes=quotes)
refit = result_of(calibrate.sync(client=client, body=again))

print(json.dumps({"price": valuation.price, "converged": valuation.converged, "rho": [fit.model.rho, refit.model.rho]}))
