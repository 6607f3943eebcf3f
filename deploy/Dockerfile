# From the repository's root: docker build -f deploy/Dockerfile -t loram:0.1.0 .
FROM python:3.12-slim

# Numba's cache is specific to a CPU model. A generic build stays warm on every node.
ENV NUMBA_CACHE_DIR=/var/cache/numba \
    NUMBA_CPU_NAME=generic \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    DO_NOT_TRACK=1

COPY . /src
RUN pip install --no-cache-dir -c /src/constraints.txt "/src[s3,kubernetes]" \
    && useradd --uid 10001 --create-home loram \
    && install -d -o loram /var/cache/numba /data

USER 10001
WORKDIR /home/loram
RUN ["python", "-c", "import loram; loram.warm_up(); loram.warm_up('paper')"]

CMD ["loram", "--help"]
