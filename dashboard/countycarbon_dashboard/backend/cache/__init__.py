"""Where finished fits are kept: on disk, and the last few in memory."""
