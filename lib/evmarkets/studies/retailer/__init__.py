"""The retailer study: its runs under every reading, its smaller experiments and its claims."""
