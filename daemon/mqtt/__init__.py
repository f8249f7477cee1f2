"""The van's side of MQTT, and the connection that the collector shares."""
