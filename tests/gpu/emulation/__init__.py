"""A CUDA device without the device: the .cu text runs on the host, behind a stand-in for `cupy`."""
