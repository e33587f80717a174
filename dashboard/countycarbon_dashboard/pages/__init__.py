"""The pages under the header. Each reads the store and knows no other page."""
