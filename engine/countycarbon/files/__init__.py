"""Files on disk and on the network, whatever they hold."""
