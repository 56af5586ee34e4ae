description: Decrypts encrypted values files on the fly, with sops or vals.
github: jkroepke/helm-secrets
# Its guides name scripts by this path.
directory: helm-secrets
