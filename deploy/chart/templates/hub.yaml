{{- if include "pricemark.hasHub" . }}
{{- $labels := dict "app.kubernetes.io/name" "pricemark-hub" "app.kubernetes.io/instance" .Release.Name }}
# A name for all the nodes. One whose daemon is down stays in it, so that the hub shows it as down.
apiVersion: v1
kind: Service
metadata:
  {{- include "pricemark.metadata" (dict "root" . "suffix" "-nodes") | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    {{- include "pricemark.selector" . | nindent 4 }}
  ports:
    - {name: agent, port: {{ int .Values.ports.agent }}}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "pricemark.metadata" (dict "root" . "suffix" "-hub") | nindent 2 }}
spec:
  selector:
    matchLabels: {{ toJson $labels }}
  template:
    metadata:
      labels: {{ toJson $labels }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      nodeSelector: {{ toJson .Values.nodeSelector }}
      tolerations: {{ dig "hub" "tolerations" list .Values.AsMap | toJson }}
      imagePullSecrets: {{ toJson .Values.imagePullSecrets }}
      containers:
        - {{ include "pricemark.container" (dict "root" . "name" "hub" "port" 9766) | indent 10 | trim }}
          command: [pricemark, hub]
          args:
            - {{ printf "%s-nodes.%s.svc:%d" .Release.Name .Release.Namespace (int .Values.ports.agent) | quote }}
            - --listen=:9766
            - --token-file=/run/pricemark/token/token
            {{- range dig "hub" "allowHosts" list .Values.AsMap }}
            - {{ printf "--allow-host=%s" . | quote }}
            {{- end }}
          resources: {{ dig "resources" "hub" dict .Values.AsMap | toJson }}
          securityContext:
            {{- include "pricemark.withoutRights" . | nindent 12 }}
          volumeMounts:
            - {name: token, mountPath: /run/pricemark/token, readOnly: true}
      volumes:
        - name: token
          secret: {secretName: {{ include "pricemark.tokenSecret" . | quote }}}
{{- end }}
