description: Signs TLS client handshakes with a key held on a PKCS#11 token.
github: rest-sh/restish
