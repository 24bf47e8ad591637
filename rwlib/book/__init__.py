"""Charts, tables, claims, reports and the website. Computes no estimate."""
