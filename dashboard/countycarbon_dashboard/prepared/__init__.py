"""What is worked out once per process and shared by all visitors. Treat all of it as read-only."""
