"""The daemon in the van: the pipeline on threads, with GPS, MQTT and the cab page on the event loop."""
