{{- if .Values.podMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  {{- include "pricemark.metadata" (dict "root" . "labels" .Values.podMonitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "pricemark.selector" . | nindent 6 }}
  podMetricsEndpoints:
    {{- range $role := list "agent" "names" }}
    - port: {{ $role }}
      interval: {{ $.Values.podMonitor.interval | quote }}
      authorization:
        credentials: {name: {{ include "pricemark.tokenSecret" $ | quote }}, key: token}
      # As the rules expect them. Without the pod's name, series outlast an upgrade.
      relabelings:
        - {action: replace, targetLabel: job, replacement: pricemark-{{ $role }}}
        - {action: replace, targetLabel: instance, sourceLabels: [__meta_kubernetes_pod_node_name]}
        - {action: labeldrop, regex: pod}
    {{- end }}
{{- end }}
{{- if .Values.rules.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "pricemark.metadata" (dict "root" . "labels" .Values.rules.labels) | nindent 2 }}
spec:
  {{- .Files.Get "files/rules.yml" | nindent 2 }}
{{- end }}
{{- if .Values.dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "pricemark.metadata" (dict "root" . "suffix" "-dashboard" "labels" .Values.dashboard.labels) | nindent 2 }}
data:
  pricemark.json: {{ .Files.Get "files/dashboard.json" | quote }}
{{- end }}
