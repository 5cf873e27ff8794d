"""Servers, workers, a browser and deployments for the tests of the service."""
