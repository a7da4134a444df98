apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "pricemark.metadata" (dict "root" .) | nindent 2 }}
data:
  pricemark.toml: |
    version = 1
    {{- range $section, $keys := include "pricemark.settings" . | fromJson }}

    [{{ $section }}]
    {{- /* JSON's strings, numbers and lists are TOML's too. */}}
    {{- range $key, $value := $keys }}
    {{ toJson $key }} = {{ toJson $value }}
    {{- end }}
    {{- end }}
