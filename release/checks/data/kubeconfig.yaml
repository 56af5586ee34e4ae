apiVersion: v1
kind: Config
current-context: trial
contexts: [{ name: trial, context: { cluster: trial, user: ann } }]
clusters: [{ name: trial, cluster: { server: "https://cluster.example.com" } }]
users: [{ name: ann, user: {} }]
