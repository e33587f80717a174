"""The County Carbon dashboard, a Panel app built on the public names of `countycarbon`."""
