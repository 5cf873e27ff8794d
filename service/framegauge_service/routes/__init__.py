"""One module a resource. Each has a `router`, which `app.ROUTERS` lists."""
