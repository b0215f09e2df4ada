"""The tables that share given margins: fixed cells, bounds, certificates, enumeration."""
