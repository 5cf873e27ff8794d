apiVersion: v1
kind: ConfigMap
metadata:
  name: settings
data:
  FRAMEGAUGE_STORE_URL: s3://your-bucket/framegauge
  AWS_REGION: us-east-1
  FRAMEGAUGE_STORE_IDLE_SECONDS: "30"
  FRAMEGAUGE_STORE_MIN_UPLOAD_RATE: 32KiB
  # Where jobs may read files by URL, as in s3://your-masters/films. A file:// root must be mounted in every pod.
  FRAMEGAUGE_SOURCE_ROOTS: ""
  # A worker whose GPU stays away for this long exits, and its container is restarted.
  FRAMEGAUGE_DEVICE_WAIT_SECONDS: "300"
  # The workers' terminationGracePeriodSeconds must stay above this.
  FRAMEGAUGE_JOB_SECONDS: "43200"
  # These two must stay under the workers' memory limit and the size of their data volume.
  FRAMEGAUGE_JOB_MEMORY_BYTES: 7GiB
  FRAMEGAUGE_CACHE_BYTES: 20GiB
  FRAMEGAUGE_ALIVE_FILE: /tmp/alive
