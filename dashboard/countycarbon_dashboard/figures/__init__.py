"""Maps and charts. They draw what they are given, and know nothing of the store."""
