# Stands in for a user's image: a shell, kubectl and Helm, and no C library.
FROM scratch
COPY busybox /bin/
RUN ["/bin/busybox", "--install", "-s", "/bin"]
RUN mkdir -m 1777 /tmp
COPY kubectl helm /usr/local/bin/
COPY kubeconfig.yaml pod.yaml /
ENV PATH=/usr/local/bin:/bin HOME=/root
