{{- define "pricemark.selector" -}}
app.kubernetes.io/name: pricemark
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* Takes the root, and a suffix for the name and more labels if there are any. */}}
{{- define "pricemark.metadata" -}}
name: {{ print .root.Release.Name (.suffix | default "") | quote }}
namespace: {{ .root.Release.Namespace | quote }}
labels:
  {{- include "pricemark.selector" .root | nindent 2 }}
  {{- with .labels }}{{ toYaml . | nindent 2 }}{{ end }}
{{- end }}

{{/* What the three containers have in common. Takes the root, and the container's name. */}}
{{- define "pricemark.container" -}}
{{- $values := .root.Values -}}
{{- $port := get $values.ports .name | int -}}
name: {{ .name }}
image: {{ printf "%s:%v" $values.image.repository $values.image.tag | quote }}
imagePullPolicy: {{ $values.image.pullPolicy | quote }}
env:
  - {name: NODE, valueFrom: {fieldRef: {fieldPath: spec.nodeName}}}
  - {name: LISTEN, value: "{{ if not (or $values.expose $values.podMonitor.enabled) }}127.0.0.1{{ end }}:{{ $port }}"}
ports:
  - {name: {{ .name }}, containerPort: {{ $port }}}
{{- $health := printf "httpGet: {host: 127.0.0.1, port: %d, path: /healthz}" $port }}
startupProbe: { {{- $health }}, timeoutSeconds: 5, periodSeconds: 2, failureThreshold: 150}
readinessProbe: { {{- $health }}, timeoutSeconds: 5}
livenessProbe: { {{- $health }}, timeoutSeconds: 5}
resources: {{ get $values.resources .name | toJson }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  seccompProfile: {type: RuntimeDefault}
  {{- if eq .name "names" }}
  runAsNonRoot: true
  runAsUser: 65534
  runAsGroup: 65534
  capabilities: {drop: [ALL]}
  {{- else }}
  {{- /* Kubernetes gives added capabilities to no other user. */}}
  runAsUser: 0
  capabilities: {drop: [ALL], add: [BPF, NET_ADMIN, PERFMON]}
  {{- end }}
{{- end }}

{{/* The settings that a daemon takes up only at a start. A change of these replaces the pods. */}}
{{- define "pricemark.fixedSettings" -}}
{{- $settings := .Values.settings -}}
{{- list (pick $settings.shared "signals" "scheme" "full-scale") (pick $settings.agent "hook" "tc-api" "allow-host")
    (pick $settings.receiver "hook" "tc-api" "max-paths" "max-flows" "measure" "feedback" "ask-ecn" "cgroup" "reflect"
     "probe-port" "agent-check" "allow-host") | toJson }}
{{- end }}
