"""Results on a map: self-contained pages, Plotly figures and GeoJSON."""
