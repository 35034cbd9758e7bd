"""The matplotlib figures of the studies that draw too many to keep in their script."""
