"""Syntax trees to models: names are looked up, types checked and instances unrolled."""
