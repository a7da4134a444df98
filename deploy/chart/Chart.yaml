apiVersion: v2
name: pricemark
description: Shows which link slows a path between pods or nodes, by how much, and which workload fills it
version: 0.3.0
appVersion: 0.3.0
kubeVersion: ">=1.25.0-0"
