name: whereami
version: "0.1.0"
usage: show the context and namespace in use
description: Prints the context, namespace, user and server that kubectl would use. It contacts no cluster.
