name: images
version: "0.1.0"
usage: list the container images in rendered manifests
description: Lists the container images in Kubernetes manifests, read from files, directories or stdin.
