"""The libvmaf that PyAV ships, through its C API."""
