# From the repository's root: docker build -f deploy/Dockerfile -t loram:0.2.0 .
# Another base needs Python 3.11 or later as `python` and `pip`, a shell, and `useradd`.
ARG BASE=docker.io/library/python:3.12-slim
FROM ${BASE}

# Prefect's server copies its UI before serving it, and answers 404 where it cannot.
ENV NUMBA_CACHE_DIR=/var/cache/numba \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    PREFECT_UI_STATIC_DIRECTORY=/tmp/prefect-ui \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    DO_NOT_TRACK=1

COPY . /src
RUN pip install --no-cache-dir -c /src/constraints.txt "/src[s3,kubernetes]" \
    && install /src/deploy/entrypoint.sh /usr/local/bin/loram-entrypoint \
    && useradd --uid 10001 --create-home loram \
    && install -d -o loram /var/cache/numba /data

USER 10001
WORKDIR /home/loram
RUN ["loram-entrypoint", "--warm", "python", "-c", "import loram; loram.warm_up(); loram.warm_up('paper')"]

# It chooses the kernels that suit the node's CPU.
ENTRYPOINT ["loram-entrypoint"]
CMD ["loram", "--help"]
