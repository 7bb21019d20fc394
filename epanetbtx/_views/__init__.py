"""Tables, maps, charts, pages and GeoJSON. They draw plain data, and know no class of result."""
