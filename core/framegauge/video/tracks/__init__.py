"""Brings a video's converted pictures to the backend: seeking, decoding ahead, and the routes to a GPU."""
