"""The request and the result of POST /price/storage, and the check that some schedule can meet a facility's limits."""
