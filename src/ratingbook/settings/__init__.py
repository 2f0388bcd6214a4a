"""What ``bank.yml`` may hold, and how its YAML is read. Private."""
