"""From users' files to checked places, demand and travel times in one working CRS."""
