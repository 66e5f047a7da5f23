# The deployments of `aieda serve`, for a work pool. docs/guides/orchestration.md has the commands.
# Each says `paused: false`, because `aieda serve` pauses those of the same names when it stops.
name: aieda-pipeline

# Nothing is fetched: the worker has the package installed. Without this step a run would start in a temporary
# folder, and results at a relative path would vanish with it. $PWD is where `prefect deploy` runs.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $PWD }}"

definitions:
  work_pool: &pool
    name: aieda
    job_variables:
      env:
        DO_NOT_TRACK: "1"
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
        PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"

deployments:
  - name: design
    entrypoint: aieda_flows.design.design_flow
    description: >-
      Turn a design's files into tables, exports and a report.
      Paths are on the worker's machine. Relative ones start at `{{ $PWD }}`.
    work_pool: *pool
    paused: false

  - name: build
    entrypoint: aieda_flows.build.build_flow
    description: >-
      Lay out RTL or a netlist, and make datasets of it.
      Paths are on the worker's machine. Relative ones start at `{{ $PWD }}`.
    work_pool: *pool
    paused: false

  - name: sweep
    entrypoint: aieda_flows.sweep.sweep_flow
    description: >-
      Run every design of a sweep file with every combination of its grid.
      Paths are on the worker's machine. Relative ones start at `{{ $PWD }}`.
    work_pool: *pool
    paused: false

  - name: watch
    entrypoint: aieda_flows.watch.watch_flow
    description: >-
      Run the designs of a folder that are new or have changed since the last scan.
      Paths are on the worker's machine. Relative ones start at `{{ $PWD }}`.
    work_pool: *pool
    paused: false
    parameters:
      folder: designs
    schedules:
      - interval: 300
        active: true
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW
