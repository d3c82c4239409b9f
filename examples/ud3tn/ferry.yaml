# uD3TN on three nodes whose two contacts never overlap. `ud3tn` must be on PATH.
name: ud3tn-ferry
duration: 10s
defaults:
  stack: {file: stack.yaml}
nodes: [rover, orbiter, earth]
links:
  - {between: [rover, orbiter], rate: 2Mbit/s, delay: 10ms, contacts: [[1s, 4s]]}
  - {between: [orbiter, earth], rate: 2Mbit/s, delay: 10ms, contacts: [[6s, 9s]]}
traffic:
  - {name: science, from: rover, to: earth, count: 10, every: 50ms, size: 10kB, lifetime: 1min}
expect:
  - {delivered: 100%, path: [rover, orbiter, earth]}
