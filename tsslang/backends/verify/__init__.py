"""The incumbent and the bound, each checked. Only these decide what is optimal."""
