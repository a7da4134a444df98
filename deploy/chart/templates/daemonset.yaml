{{- $isReachable := include "pricemark.isReachable" . }}
{{- $history := dig "history" "volume" dict .Values.AsMap }}
apiVersion: apps/v1
kind: DaemonSet
metadata:
  {{- include "pricemark.metadata" (dict "root" .) | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "pricemark.selector" . | nindent 6 }}
  updateStrategy:
    rollingUpdate: {maxUnavailable: 10%}
  template:
    metadata:
      labels:
        {{- include "pricemark.selector" . | nindent 8 }}
      annotations:
        kubectl.kubernetes.io/default-container: agent
        checksum/fixed-settings: {{ include "pricemark.fixedSettings" . | sha256sum | quote }}
    spec:
      hostNetwork: true
      serviceAccountName: {{ .Release.Name | quote }}
      automountServiceAccountToken: false
      enableServiceLinks: false
      nodeSelector: {{ toJson .Values.nodeSelector }}
      tolerations: {{ toJson .Values.tolerations }}
      imagePullSecrets: {{ toJson .Values.imagePullSecrets }}
      priorityClassName: {{ .Values.priorityClassName | quote }}
      containers:
        - {{ include "pricemark.container" (dict "root" . "name" "agent" "port" .Values.ports.agent "host" "127.0.0.1") | indent 10 | trim }}
          command: [pricemark, run]
          args:
            - --reload-on-change
            - --node=$(NODE)
          env:
            - {name: NODE, valueFrom: {fieldRef: {fieldPath: spec.nodeName}}}
            # For the commands of `kubectl exec` too.
            - {name: PRICEMARK_CONFIG, value: /run/pricemark/settings/pricemark.toml}
          resources: {{ include "pricemark.sumOf" (list .Values.resources.agent .Values.resources.receiver) }}
          securityContext: {{ include "pricemark.withRights" . }}
          volumeMounts:
            - {name: settings, mountPath: /run/pricemark/settings, readOnly: true}
            - {name: cluster, mountPath: /run/pricemark/cluster, readOnly: true}
            {{- if $isReachable }}
            - {name: token, mountPath: /run/pricemark/token, readOnly: true}
            {{- end }}
            {{- if $history }}
            - {name: history, mountPath: /var/lib/pricemark}
            {{- end }}
        # The only one that may ask the API.
        - {{ include "pricemark.container" (dict "root" . "name" "names" "port" .Values.ports.names "host" "127.0.0.1") | indent 10 | trim }}
          command: [pricemark-kube]
          args:
            - --node=$(NODE)
            - --folder=/run/pricemark/cluster
            - --credentials=/run/pricemark/credentials
            {{- if $isReachable }}
            - --listen=:{{ int .Values.ports.names }}
            - --token-file=/run/pricemark/token/token
            {{- else }}
            - --listen=127.0.0.1:{{ int .Values.ports.names }}
            {{- end }}
            - --peers-each-side={{ .Values.peersEachSide | int }}
            {{- range $label, $value := .Values.nodeSelector }}
            - {{ printf "--node-label=%s=%s" $label $value | quote }}
            {{- end }}
          env:
            - {name: NODE, valueFrom: {fieldRef: {fieldPath: spec.nodeName}}}
          resources: {{ toJson .Values.resources.names }}
          securityContext:
            {{- include "pricemark.withoutRights" . | nindent 12 }}
          volumeMounts:
            - {name: cluster, mountPath: /run/pricemark/cluster}
            - {name: credentials, mountPath: /run/pricemark/credentials, readOnly: true}
            {{- if $isReachable }}
            - {name: token, mountPath: /run/pricemark/token, readOnly: true}
            {{- end }}
      volumes:
        {{- if $isReachable }}
        - name: token
          secret: {secretName: {{ include "pricemark.tokenSecret" . | quote }}}
        {{- end }}
        {{- with $history }}
        - {{ merge (dict "name" "history") . | toJson }}
        {{- end }}
        - name: settings
          configMap: {name: {{ .Release.Name | quote }}}
        - name: cluster
          emptyDir: {medium: Memory, sizeLimit: 128Mi}
        - name: credentials
          projected:
            sources:
              - serviceAccountToken: {path: token, expirationSeconds: 3600}
              - configMap: {name: kube-root-ca.crt}
