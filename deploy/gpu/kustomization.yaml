apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: framegauge
resources:
  - ../base
  - worker.yaml
images:
  - name: framegauge
    newName: registry.example.com/framegauge
