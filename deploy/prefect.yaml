# `loram up` applies this file. To apply it yourself, with a worker polling the pool "loram":
#
#   export LORAM_SOURCE=/data/corpus.zarr LORAM_OUT=/data/results
#   prefect deploy --all --prefect-file deploy/prefect.yaml
#
# Each deployment runs one at a time. Start the worker with `--limit 1`, so that the two also wait
# for each other.
name: loram
pull: [] # the flow comes from the installed package

deployments:
  - &on-demand
    name: on-demand
    description: Project every new or changed graph now.
    entrypoint: loram_flows.flow.project_graphs
    work_pool:
      name: loram
    concurrency_limit:
      limit: 1
      collision_strategy: ENQUEUE
    parameters:
      sources: ["{{ $LORAM_SOURCE }}"]
      out: "{{ $LORAM_OUT }}"
    schedules: []

  - <<: *on-demand
    name: nightly
    description: Project every new or changed graph, each night.
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW # a run that outlasts its day skips a night, and builds no queue
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
        active: true
