"""Serves the bridge over HTTP and WebSocket, with its page, mDNS and metrics."""
