{{/* `helm upgrade --reuse-values` leaves out the values that are newer than the release, so those are read with `dig`. */}}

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

{{/* These two are empty for no. A hub takes at most 256 daemons. */}}
{{- define "pricemark.hasHub" -}}
{{- if and (dig "hub" "enabled" true .Values.AsMap) (le (len (lookup "v1" "Node" "" "" | dig "items" list)) 256) }}yes{{ end }}
{{- end }}
{{- define "pricemark.isReachable" -}}
{{- if or .Values.expose .Values.podMonitor.enabled (include "pricemark.hasHub" .) }}yes{{ end }}
{{- end }}

{{- define "pricemark.tokenSecret" -}}
{{ dig "tokenSecret" "" .Values.AsMap | default (print .Release.Name "-token") }}
{{- end }}

{{/* Takes the root, the container's name and port, and the host to probe unless that is the pod's address. */}}
{{- define "pricemark.container" -}}
{{- $image := .root.Values.image -}}
name: {{ .name }}
image: {{ printf "%s:%v" $image.repository $image.tag | quote }}
imagePullPolicy: {{ $image.pullPolicy | quote }}
ports:
  - {name: {{ .name }}, containerPort: {{ int .port }}}
{{- $health := printf "httpGet: {host: %q, port: %d, path: /healthz}" (.host | default "") (int .port) }}
startupProbe: { {{- $health }}, timeoutSeconds: 5, periodSeconds: 2, failureThreshold: 150}
readinessProbe: { {{- $health }}, timeoutSeconds: 5}
livenessProbe: { {{- $health }}, timeoutSeconds: 5}
{{- end }}

{{- define "pricemark.withoutRights" -}}
allowPrivilegeEscalation: false
readOnlyRootFilesystem: true
seccompProfile: {type: RuntimeDefault}
runAsNonRoot: true
runAsUser: 65534
runAsGroup: 65534
capabilities: {drop: [ALL]}
{{- end }}

{{/* Kubernetes gives added capabilities only to root. SELinux, and seccomp under CRI-O up to 1.30, refuse bpf() to a usual container. */}}
{{- define "pricemark.withRights" -}}
{{- $seccomp := "RuntimeDefault" }}
{{- range lookup "v1" "Node" "" "" | dig "items" list }}
{{- if dig "status" "nodeInfo" "containerRuntimeVersion" "" . | regexMatch `^cri-o://1\.([12][0-9]|30)\.` }}
{{- $seccomp = "Unconfined" }}
{{- end }}
{{- end }}
{{- $usual := dict "allowPrivilegeEscalation" false "readOnlyRootFilesystem" true "runAsUser" 0
    "capabilities" (dict "drop" (list "ALL") "add" (list "BPF" "NET_ADMIN" "PERFMON"))
    "seccompProfile" (dict "type" $seccomp) "seLinuxOptions" (dict "type" "spc_t") }}
{{- mergeOverwrite $usual (dig "securityContext" dict .Values.AsMap) | toJson }}
{{- end }}

{{/* Takes two sets of resources. Requests add up, and so do the limits that both have. */}}
{{- define "pricemark.sumOf" -}}
{{- $units := dict "m" 0.001 "" 1 "k" 1e3 "M" 1e6 "G" 1e9 "T" 1e12 "Ki" 1024 "Mi" 1048576 "Gi" 1073741824 "Ti" 1099511627776 }}
{{- $sums := dict "requests" dict "limits" dict }}
{{- range $kind, $sum := $sums }}
{{- $first := dig $kind dict (first $ | default dict) }}
{{- $second := dig $kind dict (last $ | default dict) }}
{{- range $name := keys $first $second | uniq }}
{{- if or (eq $kind "requests") (and (hasKey $first $name) (hasKey $second $name)) }}
{{- $total := 0.0 }}
{{- range list (get $first $name) (get $second $name) | compact | toStrings }}
{{- $unit := regexFind "[A-Za-z]*$" . }}
{{- $total = mulf (trimSuffix $unit .) (get $units $unit | required (printf "resources: %s has an unknown unit" .)) | addf $total }}
{{- end }}
{{- $_ := set $sum $name (eq $name "cpu" | ternary (printf "%.0fm" (mulf $total 1000)) (printf "%.0fKi" (divf $total 1024))) }}
{{- end }}
{{- end }}
{{- end }}
{{- toJson $sums }}
{{- end }}

{{/* The sections of the config file. */}}
{{- define "pricemark.settings" -}}
{{- $settings := merge (deepCopy .Values.settings) (dict "run" dict "receiver" (dict "max-paths" 16384 "max-flows" 16384)) }}
{{- if .Values.ranges }}
{{- $_ := set $settings.agent "to" .Values.ranges }}
{{- end }}
{{- $_ := set $settings.shared "cluster" "/run/pricemark/cluster/names" }}
{{- $_ := set $settings.receiver "peer-file" "/run/pricemark/cluster/peers" }}
{{- $hosts := list }}
{{- range list $settings.run $settings.agent $settings.receiver }}
{{- $hosts = concat $hosts (get . "allow-host" | default list | toStrings) }}
{{- end }}
{{- with $hosts }}{{ $_ := set $settings.run "allow-host" . }}{{ end }}
{{- $_ := set $settings.run "listen" (printf "127.0.0.1:%d" (int .Values.ports.agent)) }}
{{- if include "pricemark.isReachable" . }}
{{- $_ := set $settings.run "listen" (printf ":%d" (int .Values.ports.agent)) }}
{{- $_ := set $settings.run "token-file" "/run/pricemark/token/token" }}
{{- end }}
{{- if not (dig "history" "volume" dict .Values.AsMap) }}
{{- $_ := set $settings.run "history" "off" }}
{{- end }}
{{- toJson $settings }}
{{- end }}

{{/* Of those, the ones that a daemon takes up only at a start. A change of these replaces the pods. */}}
{{- define "pricemark.fixedSettings" -}}
{{- $settings := include "pricemark.settings" . | fromJson -}}
{{- list (omit $settings.run "dev" "ping") (pick $settings.shared "signals" "scheme" "full-scale")
    (pick $settings.agent "hook" "tc-api" "allow-host")
    (pick $settings.receiver "hook" "tc-api" "max-paths" "max-flows" "measure" "feedback" "ask-ecn" "cgroup" "reflect"
     "probe-port" "agent-check" "allow-host") | toJson }}
{{- end }}
