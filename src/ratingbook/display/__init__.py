"""Tables, charts and the notebook's page. Private."""
