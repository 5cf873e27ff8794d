# docker build --target cpu -t framegauge:cpu .
# docker build --target cuda -t framegauge:cuda .

FROM python:3.11-slim AS base
ENV PYTHONUNBUFFERED=1 \
    PIP_NO_CACHE_DIR=1 \
    PIP_ROOT_USER_ACTION=ignore \
    NUMBA_CACHE_DIR=/cache/numba \
    CUPY_CACHE_DIR=/cache/cupy \
    FRAMEGAUGE_DATA_DIR=/data
RUN useradd --uid 10001 --user-group --create-home framegauge \
    && install -d -o framegauge -g framegauge /data /cache
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY gpu gpu
COPY core core
COPY worker worker
COPY service service
COPY cli cli
RUN pip install --constraint constraints.txt .
ENTRYPOINT ["framegauge"]

# The CUDA libraries come as wheels, and the NVIDIA container runtime brings the driver.
FROM base AS cuda
RUN pip install --constraint constraints.txt ".[cuda13]"
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility,video \
    FRAMEGAUGE_BACKEND=cupy
USER 10001:10001
WORKDIR /data
RUN python -m framegauge_gpu.warm
CMD ["worker"]

FROM base AS cpu
USER 10001:10001
WORKDIR /data
RUN python -m framegauge_gpu.warm
EXPOSE 8000
# This address needs FRAMEGAUGE_API_KEY.
CMD ["serve", "--host", "0.0.0.0"]
