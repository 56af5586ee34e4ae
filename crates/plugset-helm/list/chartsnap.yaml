description: Tests charts by comparing rendered output with saved snapshots.
github: jlandowner/helm-chartsnap
