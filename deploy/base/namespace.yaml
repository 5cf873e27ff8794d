apiVersion: v1
kind: Namespace
metadata:
  name: framegauge
  labels:
    pod-security.kubernetes.io/enforce: restricted
