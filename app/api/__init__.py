"""The HTTP API. It validates, queues and answers; it never solves."""
