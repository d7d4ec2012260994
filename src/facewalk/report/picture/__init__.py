"""A result as one page of HTML, with its pictures in SVG."""
