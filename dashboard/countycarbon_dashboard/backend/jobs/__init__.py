"""Making fits in the background: the queue, and the process that makes one."""
