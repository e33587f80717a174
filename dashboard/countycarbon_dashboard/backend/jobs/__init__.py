"""Work in the background: the queue, the worker process, and the tasks that it does."""
