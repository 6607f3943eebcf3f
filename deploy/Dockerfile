# From the repository's root: docker build -f deploy/Dockerfile -t loram:0.4.0 .
# Another base needs Python 3.11 or later as `python` and `pip`, a shell, and `useradd`.
ARG BASE=docker.io/library/python:3.12-slim

# This stage only lists the dependencies, so that they are installed again only when they change.
FROM ${BASE} AS requirements
COPY pyproject.toml /
RUN python -c "import tomllib; \
project = tomllib.load(open('/pyproject.toml', 'rb'))['project']; \
extras = project['optional-dependencies']; \
print(*project['dependencies'], *extras['s3'], *extras['kubernetes'], sep='\n')" > /requirements.txt

FROM ${BASE}

# Prefect's server copies its UI before serving it, and answers 404 where it cannot.
ENV NUMBA_CACHE_DIR=/var/cache/numba \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    PREFECT_UI_STATIC_DIRECTORY=/tmp/prefect-ui \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    DO_NOT_TRACK=1

COPY --from=requirements /requirements.txt /src/
COPY constraints.txt /src/
RUN pip install --no-cache-dir -c /src/constraints.txt -r /src/requirements.txt dumb-init==1.2.5.post1 \
    && useradd --uid 10001 --create-home loram \
    && install -d -o loram /var/cache/numba /data

COPY . /src
RUN pip install --no-cache-dir --no-deps /src \
    && install /src/deploy/entrypoint.sh /usr/local/bin/loram-entrypoint

USER 10001
WORKDIR /home/loram
RUN ["loram-entrypoint", "--warm", "loram", "warm-up", "--method", "loram", "--method", "paper"]

# Process 1 does not hear a signal until it has set a handler for it, so an init takes that place.
# It passes signals to the command alone, which then stops its own children in order.
# loram-entrypoint chooses the kernels that suit the node's CPU.
ENTRYPOINT ["dumb-init", "--single-child", "--", "loram-entrypoint"]
CMD ["loram", "--help"]
