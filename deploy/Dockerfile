# From the repository's root: docker build -f deploy/Dockerfile -t loram:0.1.0 .
# Another base needs Python 3.11 or later as `python` and `pip`, a shell, and `useradd`.
ARG BASE=docker.io/library/python:3.12-slim
FROM ${BASE}

# Numba's cache is specific to a CPU model. A generic build stays warm on every node.
# Prefect's server copies its UI before serving it, and answers 404 where it cannot.
ENV NUMBA_CACHE_DIR=/var/cache/numba \
    NUMBA_CPU_NAME=generic \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    PREFECT_UI_STATIC_DIRECTORY=/tmp/prefect-ui \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    DO_NOT_TRACK=1

COPY . /src
RUN pip install --no-cache-dir -c /src/constraints.txt "/src[s3,kubernetes]" \
    && useradd --uid 10001 --create-home loram \
    && install -d -o loram /var/cache/numba /data

USER 10001
WORKDIR /home/loram
RUN ["python", "-c", "import loram; loram.warm_up(); loram.warm_up('paper')"]

# Numba does not even read a cache that it cannot write, so a read-only root gets a copy in /tmp.
ENTRYPOINT ["sh", "-c", "\
    if [ ! -w \"$NUMBA_CACHE_DIR\" ] && cp -RT /var/cache/numba /tmp/numba; then \
        export NUMBA_CACHE_DIR=/tmp/numba; \
    fi; \
    exec \"$@\"", "entrypoint"]
CMD ["loram", "--help"]
