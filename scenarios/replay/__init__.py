"""The replay page: one HTML file that plays a run back. Its markup, style and scripts are in `page/`."""
