//! Content-Length framing, shared by DAP, the query server and the language server.
