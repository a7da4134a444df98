# docs/kubernetes.md is the guide.

# What `make image` builds. Push it to a registry that your nodes can reach, and name that here.
image:
  repository: localhost/pricemark
  tag: latest
  pullPolicy: IfNotPresent
imagePullSecrets: []

# The ranges of the cluster's pods and nodes. Packets to these are marked. With none, no packet is changed.
ranges: []

# Each node probes twice this many others.
peersEachSide: 2

# Sections of pricemark.toml, by the same keys. A change is taken up without a restart where the daemons allow that.
settings:
  shared:
    signals: [all]
    inner-probe: true
  run: {}
  agent:
    # The node's own links, its pods', and the ifbs that limit what they send.
    dev: ["kind:@(hardware|bond|macvlan|veth|netkit|ifb)"]
  receiver:
    # Where packets from other nodes arrive. Those from a node's own pods have crossed no link yet.
    dev: ["kind:@(hardware|bond|macvlan|veth|vxlan|geneve|ipip|ip6tnl|wireguard)"]
    except: ["kind:guest"]

# One page for all nodes.
hub:
  enabled: true
  # Names by which browsers reach it, other than localhost.
  allowHosts: []
  tolerations: []

# With this, the hub or podMonitor, the nodes serve their pages on every address, and only to those who have the token.
expose: false
# A Secret of your own whose key `token` has that. Without one, the chart makes it.
tokenSecret: ""
ports:
  agent: 9761
  names: 9766

# Without a volume, each node keeps an hour in memory. One that lasts:
#   volume: {hostPath: {path: /var/lib/pricemark, type: DirectoryOrCreate}}
history:
  volume: {}

# Laid over that of the container that loads BPF programs.
securityContext: {}

# These two need the Prometheus Operator.
podMonitor:
  enabled: false
  interval: 15s
  labels: {}
rules:
  enabled: false
  labels: {}
# A ConfigMap for Grafana's sidecar.
dashboard:
  enabled: false
  labels:
    grafana_dashboard: "1"

# The agent and the receiver are one process, whose container gets the sum of theirs. The kernel counts its BPF maps as its
# memory. There is no limit on CPU, since an agent that is held up signals old prices.
resources:
  agent:
    requests: {cpu: 50m, memory: 64Mi}
    limits: {memory: 256Mi}
  receiver:
    requests: {cpu: 20m, memory: 128Mi}
    limits: {memory: 512Mi}
  names:
    requests: {cpu: 20m, memory: 48Mi}
    limits: {cpu: 500m, memory: 256Mi}
  hub:
    requests: {cpu: 20m, memory: 64Mi}
    limits: {memory: 512Mi}

# Only these nodes run it, and only these are peers.
nodeSelector:
  kubernetes.io/os: linux
tolerations:
  - operator: Exists
priorityClassName: ""
