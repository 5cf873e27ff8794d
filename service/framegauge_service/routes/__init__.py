"""One module a resource. Each has a `router`, which `create_app` includes."""
