"""The REST API, the dashboard and the embedded Redis."""
