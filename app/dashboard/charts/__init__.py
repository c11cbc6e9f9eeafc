"""The geometry of the charts. The template parts/chart.html turns it into SVG."""
