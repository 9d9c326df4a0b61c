"""The HTTP API. It validates, queues and answers, and solves only what takes under a millisecond."""
