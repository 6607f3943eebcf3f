# A Prefect server, and `loram up`, whose runs each start a Dask cluster in its container:
#
#   echo "PREFECT_API_AUTH_STRING=loram:$(openssl rand -hex 16)" > prefect.env
#   LORAM_DATA=/srv/graphs docker compose -f deploy/compose.yaml --env-file prefect.env up --build
#
# That folder holds corpus.zarr, receives results/, and must be writable by user 10001.
# LORAM_PORT moves the Prefect UI from port 4200, and LORAM_IMAGE names another image.
name: loram

x-loram: &loram
  image: ${LORAM_IMAGE:-loram:0.4.0}
  restart: unless-stopped
  read_only: true

services:
  prefect-server:
    <<: *loram
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      PREFECT_SERVER_API_AUTH_STRING: &password ${PREFECT_API_AUTH_STRING:?set it to user:password}
      PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS: "" # no other site's page may use the API
      PREFECT_SERVER_UI_API_URL: /api # wherever the browser found the UI
    ports:
      - 127.0.0.1:${LORAM_PORT:-4200}:4200
    healthcheck:
      test: [CMD, python, -c, "from urllib.request import urlopen; urlopen('http://127.0.0.1:4200/api/ready')"]
      <<: &health {interval: 10s, timeout: 10s, start_period: 5m}
    tmpfs:
      - /tmp
    volumes:
      - prefect:/home/loram

  prefect-worker:
    <<: *loram
    command: [loram, up, /data/corpus.zarr, --out, /data/results]
    environment:
      PREFECT_API_URL: http://prefect-server:4200/api
      PREFECT_API_AUTH_STRING: *password
      PREFECT_UI_URL: http://127.0.0.1:${LORAM_PORT:-4200} # for the links in its log
      LORAM_HEALTH_ADDRESS: 127.0.0.1:8080
    healthcheck:
      test: [CMD, python, -c, "from urllib.request import urlopen; urlopen('http://127.0.0.1:8080/ready')"]
      <<: *health
    stop_grace_period: 90s # for a run to reach a final state and give up its lease
    tmpfs:
      - /tmp
      - /home/loram:uid=10001
    volumes:
      - ${LORAM_DATA:?set it to the folder that holds corpus.zarr}:/data
    depends_on: [prefect-server]

volumes:
  prefect:
