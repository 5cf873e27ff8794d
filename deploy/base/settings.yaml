apiVersion: v1
kind: ConfigMap
metadata:
  name: settings
data:
  FRAMEGAUGE_STORE_URL: s3://your-bucket/framegauge
  AWS_REGION: us-east-1
  # The workers' terminationGracePeriodSeconds must stay above this.
  FRAMEGAUGE_JOB_SECONDS: "43200"
  # These two must stay under the workers' memory limit and the size of their data volume.
  FRAMEGAUGE_JOB_MEMORY_BYTES: 7GiB
  FRAMEGAUGE_CACHE_BYTES: 20GiB
  FRAMEGAUGE_ALIVE_FILE: /tmp/alive
