gateway_arcus_sources = files()
