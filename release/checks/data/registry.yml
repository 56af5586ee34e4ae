# The address and the directory are set through variables.
version: 0.1
storage:
  filesystem: {}
