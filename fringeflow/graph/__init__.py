"""What a pipeline is: node declarations, the registry, YAML loading and checks."""
