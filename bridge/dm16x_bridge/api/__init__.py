"""HTTP, WebSocket, mDNS and metrics."""
