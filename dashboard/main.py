"""The entry point of `panel serve dashboard`. Panel runs this file for every visitor."""

from countycarbon_dashboard.app import create_app

create_app().servable()
