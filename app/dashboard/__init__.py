"""The dashboard: static files, which reach the service through its public routes alone."""
