# kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - coordinator.yaml
  - worker.yaml
images:
  - name: replicarlo
    # Where you pushed the image.
    newName: replicarlo
    newTag: latest
