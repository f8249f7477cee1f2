"""The map component, and the pages that are served: the cab page and the fleet map."""
