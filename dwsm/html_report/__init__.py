"""One HTML file that holds a model's maps and results, and works offline."""
