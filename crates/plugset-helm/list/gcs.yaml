description: Keeps chart repositories in Google Cloud Storage buckets.
github: hayorov/helm-gcs
