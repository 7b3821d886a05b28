# Written by `tailwatch deployments`. Change the configuration and write it again, rather than
# editing it. Workers need Tailwatch installed; no code is pulled. Deploy from a folder that has
# no flows/__init__.py or flows.py of your own, which would hide Tailwatch's `flows`.
name: tailwatch
deployments:
- name: daily
  description: 'Fetches prices, forecasts, backtests and reports. Schedules: asia at `30 19 * * 1-5`
    in Asia/Hong_Kong; europe at `0 19 * * 1-5` in Europe/Berlin; us at `30 18 * * 1-5` in America/New_York.'
  entrypoint: flows.daily.daily
  tags:
  - tailwatch
  parameters:
    config: tailwatch.toml
  schedules:
  - slug: asia
    cron: 30 19 * * 1-5
    timezone: Asia/Hong_Kong
    parameters:
      schedule: asia
  - slug: europe
    cron: 0 19 * * 1-5
    timezone: Europe/Berlin
    parameters:
      schedule: europe
  - slug: us
    cron: 30 18 * * 1-5
    timezone: America/New_York
    parameters:
      schedule: us
  work_pool:
    name: tailwatch
- name: backfill
  description: Recomputes a range of days, without alerts. Run it again to resume.
  entrypoint: flows.backfill.backfill
  tags:
  - tailwatch
  parameters:
    config: tailwatch.toml
  work_pool:
    name: tailwatch
- name: download
  description: Gives a chart and a CSV file of a ticker's prices, under the run's Artifacts.
  entrypoint: flows.download.download_prices
  tags:
  - tailwatch
  parameters:
    config: tailwatch.toml
  work_pool:
    name: tailwatch
