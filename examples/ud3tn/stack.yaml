# uD3TN 0.13, through a driver. Use it as `stack: {file: examples/ud3tn/stack.yaml}`.
driver: '"$LIGHTLAG_STACK_DIR/driver.py"'
profile:
  title: uD3TN
  layers: [tcpclv3, mtcp]
  follows_links: false     # it dials by its plan
  honours_priority: false
  honours_storage: false
  reaction: 2s             # its plan is in whole seconds, and it dials again once a second
  memory: 15MB
