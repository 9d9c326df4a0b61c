"""Jobs: what they compute, how Redis keeps them, and the Celery workers that run them."""
