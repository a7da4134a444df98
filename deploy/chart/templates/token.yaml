{{- if not (dig "tokenSecret" "" .Values.AsMap) }}
{{- $before := lookup "v1" "Secret" .Release.Namespace (include "pricemark.tokenSecret" .) }}
apiVersion: v1
kind: Secret
metadata:
  {{- include "pricemark.metadata" (dict "root" . "suffix" "-token") | nindent 2 }}
data:
  token: {{ dig "data" "token" (randAlphaNum 32 | b64enc) $before | quote }}
{{- end }}
