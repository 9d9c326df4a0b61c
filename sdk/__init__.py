"""The committed OpenAPI document, and the settings from which `make sdk` generates clients."""
