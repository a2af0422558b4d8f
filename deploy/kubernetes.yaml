# The same image as a Deployment. Put an Ingress or gateway, with authentication and TLS, in front of the Service.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: contagion-pricer
spec:
  selector:
    matchLabels: {app: contagion-pricer}
  template:
    metadata:
      labels: {app: contagion-pricer}
    spec:
      terminationGracePeriodSeconds: 100
      # Otherwise a Service named "pricer" would set PRICER_PORT to a URL.
      enableServiceLinks: false
      containers:
        - name: pricer
          image: contagion-pricer:1.0.0
          ports:
            - containerPort: 8000
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 1Gi}
          readinessProbe:
            httpGet: {path: /healthz, port: 8000}
            periodSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: 8000}
            initialDelaySeconds: 10
            timeoutSeconds: 3
          lifecycle:
            # Keeps serving until the Service has stopped sending requests here.
            preStop:
              exec: {command: [sleep, "5"]}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
---
apiVersion: v1
kind: Service
metadata:
  name: contagion-pricer
spec:
  selector: {app: contagion-pricer}
  ports:
    - port: 8000
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: contagion-pricer
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: contagion-pricer}
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 60}
