# Copy this out of the repository, fill it in, and apply it. No kustomization includes it.
apiVersion: v1
kind: Secret
metadata:
  name: api-key
  namespace: framegauge
stringData:
  FRAMEGAUGE_API_KEY: ""
---
apiVersion: v1
kind: Secret
metadata:
  name: redis
  namespace: framegauge
stringData:
  password: ""  # letters and digits, since it goes into a URL
---
# Leave this one out where the pods get their S3 access from a service account.
apiVersion: v1
kind: Secret
metadata:
  name: s3
  namespace: framegauge
stringData:
  AWS_ACCESS_KEY_ID: ""
  AWS_SECRET_ACCESS_KEY: ""
