"""The processes of `framegauge serve`: the API, the embedded Redis and the local workers."""
