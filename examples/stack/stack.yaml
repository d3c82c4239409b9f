# The toy stack, through a driver. Use it as `stack: {file: examples/stack/stack.yaml}`.
driver: 'python3 -B "$LIGHTLAG_STACK_DIR/driver.py"'
profile:
  title: the toy stack
  layers: [udp]
  honours_priority: false
  honours_storage: false
  fragments: false
  reassembles: false
  largest_udp_payload: 65kB
