"""The ground console. The loop runs in the command's own process and the web server in a child,
so that no browser can take time from a tick."""
