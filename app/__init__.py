"""The service: HTTP API, use cases, storage, dashboard and command line."""
