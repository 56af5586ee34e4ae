description: Keeps chart repositories in Amazon S3 buckets.
github: hypnoglow/helm-s3
