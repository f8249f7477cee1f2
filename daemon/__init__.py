"""The world: commands, radios, files, GPS, storage, MQTT and pages."""
