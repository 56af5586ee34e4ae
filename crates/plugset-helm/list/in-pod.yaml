description: Runs Helm or any other command from a pod inside the cluster.
github: Noksa/helm-in-pod
