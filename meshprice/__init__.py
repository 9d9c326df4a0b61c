"""meshprice from Python, with no server. Each function takes a plain dict, as its route's body.

Bad input raises `meshprice.Error`, with the API's own messages. Results print well, and `model_dump()` gives a dict.
"""

from meshprice.errors import Error
from meshprice.jobs import calibrate, implied_vol, price, price_basket, risk, value_storage
from meshprice.table import price_table

__all__ = ["Error", "calibrate", "implied_vol", "price", "price_basket", "price_table", "risk", "value_storage"]
