"""The in-process engine. docs/architecture.md explains how its methods fit together."""
